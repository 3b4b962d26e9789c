import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { UserError } from '../../../../kernel/host/user-error.js';
import { extraOptions } from '../../../../kernel/toolchain/setup/extra-options.js';
import { ensureLinux, findLinux } from '../../../../kernel/toolchain/setup/index.js';
import { KERNEL_CONFIG, NEEDED_CONFIG } from '../../../../kernel/toolchain/setup/kernel-config.js';
import { kernelEntry } from '../../../../kernel/toolchain/setup/kernel-entry.js';
import { fakeHost, notOnLinux, scratchFolder } from './fake-host.js';

function fragment(content: string | Buffer) {
  const file = path.join(scratchFolder(), 'a=b.config');
  fs.writeFileSync(file, content);
  return file;
}

describe('the options of --kconfig', () => {
  it.each([
    ['NET=y', { NET: 'y' }],
    ['CONFIG_NET=Y', { NET: 'y' }],
    ['DUMMY=m', { DUMMY: 'y' }],
    ['DEBUG_LIST=n', { DEBUG_LIST: 'n' }],
    ['PANIC_TIMEOUT=-1', { PANIC_TIMEOUT: '-1' }],
    ['PAGE_OFFSET=0xFF00', { PAGE_OFFSET: '0xFF00' }],
    ['LOCALVERSION="-a=b"', { LOCALVERSION: '"-a=b"' }],
    ['LOCALVERSION=a"\\', { LOCALVERSION: '"a\\"\\\\"' }],
  ])('reads %s', (item, options) => {
    expect(extraOptions([item])).toEqual(options);
  });

  it('reads a file in any encoding, and the last value counts', () => {
    const text = '\ufeff# Net\r\n\r\nCONFIG_NET=y\r\n  INET=y \r\n# CONFIG_IPV6 is not set\r\n';
    for (const file of [fragment(text), fragment(Buffer.from(text, 'utf16le'))]) {
      expect(extraOptions(['IPV6=y', file, 'INET=n'])).toEqual({ INET: 'n', IPV6: 'n', NET: 'y' });
    }
  });

  it('gives one kernel for one set of options, however it is written', () => {
    const entryOf = (...kconfig: string[]) => kernelEntry({ kconfig });
    const file = fragment('CONFIG_NET=y\nCONFIG_INET=m\n');
    expect(entryOf(file)).toBe(entryOf('INET=y', 'NET=n', 'CONFIG_NET=y'));
    fs.appendFileSync(file, 'CONFIG_IPV6=y\n');
    expect(entryOf(file)).not.toBe(entryOf('INET=y', 'NET=y'));
    expect(entryOf('NET=y')).not.toBe(kernelEntry({}));
    expect(entryOf('MODULES=y', 'DEBUG_LIST=y', fragment('# None'))).toBe(kernelEntry({}));
  });

  it('needs nothing that the default kernel lacks', () => {
    for (const [name, value] of Object.entries(NEEDED_CONFIG)) {
      expect([name, KERNEL_CONFIG[name] ?? 'n']).toEqual([name, value]);
    }
  });

  it.each([
    [() => 'FTRACE', 'no such file (for the option, write FTRACE=y)'],
    [() => '', 'no such file'],
    [() => scratchFolder(), 'not a file'],
    [() => fragment('NET=y\nINET y\n'), 'b.config:2: "INET y" is no kernel option'],
    [() => fragment(Buffer.alloc(3 << 20)), 'over 2 MB'],
    [() => 'NET=y\nCONFIG_MODULES=n', 'control character'],
    [() => 'CONFIG_MODULES=n', 'kfetch-tui needs MODULES=y'],
    [() => fragment('# CONFIG_KALLSYMS is not set'), 'kfetch-tui needs KALLSYMS=y'],
    [() => 'MODULE_SIG_FORCE=y', 'kfetch-tui needs MODULE_SIG_FORCE=n'],
  ])('refuses bad input: %#', (item, reason) => {
    const read = () => extraOptions([item()]);
    expect(read).toThrow(UserError);
    expect(read).toThrow(reason);
  });
});

describe.skipIf(notOnLinux)('a set-up with options', () => {
  const Kconfig = 'config NET\n\tbool "Net"\nconfig INET\n\tbool "IP"\n\tdepends on NET\n';

  it('has the code of every driver, and none of them as a module', async () => {
    const linuxSource = fakeHost().source({
      Kconfig,
      'drivers/net/loopback.c': '',
      'reconfigure.sh': 'echo CONFIG_DEFAULTS_TO_MODULE=m >> .config',
      'build.sh': 'cp drivers/net/loopback.c include',
    });
    const linux = await ensureLinux({ linuxSource, kconfig: ['NET=y'] });
    const config = fs.readFileSync(`${linux.kdir}/.config`, 'utf8');
    expect(config).toContain('CONFIG_NET=y\n');
    expect(config).not.toContain('=m');
    expect(fs.existsSync(`${linux.kdir}/include/loopback.c`)).toBe(true);
    expect(await findLinux({ linuxSource, kconfig: ['CONFIG_NET=y'] })).toEqual(linux);
    expect(await findLinux({ linuxSource })).toBeUndefined();
  });

  it('names every option that did not take, and builds nothing', async () => {
    const host = fakeHost();
    const linuxSource = host.source({
      Kconfig: `${Kconfig}config SYSFS\n\tbool "Sysfs"\n\tdepends on !SMP\n`,
      'reconfigure.sh': 'grep -v SYSFS wanted.config > .config',
    });
    await expect(ensureLinux({ linuxSource, kconfig: ['INET=y', 'NTE=n'] })).rejects.toThrow(
      [
        'Linux 6.8 cannot be built with these options. Change --kconfig:',
        '  SYSFS=y, which kfetch-tui needs: it depends on !SMP.',
        '  INET=y: it depends on NET. Add NET=y.',
        '  NTE=n: this Linux has no such option for RISC-V. Did you mean NET?',
      ].join('\n'),
    );
    expect(host.builds()).toEqual([]);
    host.expectNoKernel();
  });
});
