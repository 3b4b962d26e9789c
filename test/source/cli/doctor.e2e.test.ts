import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { sandboxProblem } from '../../../kernel/host/sandbox/probe.js';
import { doctorCommand } from '../../../source/cli/doctor.js';
import { setupCommand } from '../../../source/cli/setup.js';
import { fakeHost, notOnLinux, pretendPlatform } from '../../kernel/toolchain/setup/fake-host.js';
import { hasTool } from '../../support/tools.js';
import { capture } from './captured-output.js';

describe.skipIf(notOnLinux)('doctor', () => {
  it('tells what a set-up will do, and changes nothing', async () => {
    const host = fakeHost();
    const { code, stdout } = await capture(() => doctorCommand({}));
    expect(code).toBe(0);
    expect(stdout).toContain(`✓ Cross compiler  ${host.bin}/riscv64-linux-gnu-gcc\n`);
    expect(stdout).toMatch(/· Linux source +to come from .*linux-6.8.tar.xz/);
    expect(stdout).toContain('kfetch-tui setup');
    expect(fs.existsSync(host.cache)).toBe(false);
  });

  it('shows a finished set-up, which no longer needs flex', async () => {
    const host = fakeHost();
    const linuxSource = host.source();
    await capture(() => setupCommand({ linuxSource, json: true }));
    host.uninstall('flex');
    const { code, stdout } = await capture(() => doctorCommand({ linuxSource }));
    expect(code).toBe(0);
    expect(stdout).toMatch(/✓ Linux 6.8.0 .*Image\n[^]*Everything else is ready/);
  });

  it('lists every problem with its cure', async () => {
    fakeHost().uninstall('flex', 'bc');
    const { code, stdout } = await capture(() =>
      doctorCommand({ linuxSource: 'nowhere', crossCompile: 'rv-' }),
    );
    expect(code).toBe(2);
    expect(stdout.match(/(?<=^✗ ).*?(?= {2})/gm)).toEqual([
      'Linux source',
      'Cross compiler',
      'flex',
      'bc',
    ]);
    expect(stdout).toMatch(/nowhere does not exist[^]*no program rv-gcc[^]*sudo .* flex bc\n/);
  });

  it('names the kernel options, and finds their kernel alone', async () => {
    const linuxSource = fakeHost().source({ Kconfig: 'config NET\n\tbool "Net"\n' });
    const options = { linuxSource, kconfig: ['CONFIG_NET=y'] };
    await capture(() => setupCommand({ linuxSource, json: true }));
    const before = await capture(() => doctorCommand(options));
    expect(before.stdout).toMatch(/✓ Kernel options +NET=y\n[^]*· Linux +not built yet/);
    await capture(() => setupCommand({ ...options, json: true }));
    expect((await capture(() => doctorCommand(options))).stdout).toContain('✓ Linux 6.8.0');

    const refused = await capture(() => doctorCommand({ linuxSource, kconfig: ['MODULES=n'] }));
    expect(refused.code).toBe(2);
    expect(refused.stdout).toMatch(/✗ Kernel options +MODULES=n\n[^]*needs MODULES=y/);
    expect(refused.stdout).toContain('✓ Linux source');
  });

  it('does not fail for want of a sandbox, and says how to get one', async () => {
    fakeHost();
    const { code, stdout } = await capture(() => doctorCommand({}));
    expect(code).toBe(0);
    expect(stdout).toMatch(/! Sandbox +bubblewrap is not installed\n[^]*sudo .* bubblewrap\n/);
  });

  it.skipIf(!hasTool('bwrap'))('tries the sandbox', async () => {
    const { stdout } = await capture(() => doctorCommand({}));
    const problem = await sandboxProblem();
    expect(stdout).toContain(problem?.reason ?? 'bubblewrap works');
  });

  it('points a Windows user to WSL', async () => {
    pretendPlatform('win32');
    expect(await capture(() => doctorCommand({}))).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('wsl --install'),
    });
  });
});
