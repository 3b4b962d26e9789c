import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { cDriverFixture } from '../../fixtures/c-drivers/index.js';
import { compileCProgram } from '../../support/c-program.js';
import { builtCli, runCli } from '../../support/cli.js';
import { DriverFolder } from '../../support/driver-folder.js';
import { linuxInstallation } from '../../support/linux.js';

describe('run', () => {
  it('is what the default command does without a terminal', async () => {
    const { status, stdout, stderr } = await runCli(['--linux'], { NO_COLOR: '' });
    expect(stdout).toMatch(
      /my-riscv-vm[^]*Kernel:[^]*CPU:[^]*4 \/ 4[^]*Mem:[^]*Procs:[^]*Uptime:.*\n\n$/,
    );
    expect(stdout).toContain('\x1b[1;33m<>');
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });

  it("takes the client's flags, and builds the guest that was asked for", async () => {
    const hostname = 'a "b" '.padEnd(64, 'c');
    const { stdout } = await runCli([
      'run',
      '--linux',
      '-nm',
      '--smp',
      '2',
      '--memory',
      '256',
      '--hostname',
      hostname,
    ]);
    expect(stdout.match(/\w+:.*/g)).toEqual([
      'CPUs:   2 / 2',
      expect.stringMatching(/^Mem: +\d+ MB \/ 2[0-5]\d MB$/),
    ]);
    expect(stdout).toContain(`${hostname}\n`);
  });

  it("exits with the last command's status", async () => {
    const { status, stdout } = await runCli([
      'run',
      '--append',
      'mine=1',
      '--exec',
      'cat /proc/cmdline; nothing',
    ]);
    expect(stdout).toContain('mine=1');
    expect(status).toBe(127);
  });

  it('says to rename a node that is nearly /dev/kfetch', async () => {
    const driver = new DriverFolder({ '.name = "kfetch"': '.name = "kfetch_mod_1"' });
    const { status, stderr } = await runCli(['run', driver.path]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining('/dev/kfetch_mod_1 instead. Rename'),
    ]);
  });

  it('lets only colours through', async () => {
    const driver = new DriverFolder({
      'edition one': String.raw`\033[2J\033]0;title\a\033[31mred\r`,
    });
    const { stdout } = await runCli(['run', driver.path], { NO_COLOR: '' });
    expect(stdout).toBe('my-riscv-vm\n\x1b[31mred\nchoice 63\n\n\x1b[0m');
  });

  it.each([
    [
      'does not build',
      { '/* on read */': 'size = no_such_name;' },
      /sysfacts\.c:\d+:9: error: .*\n.*│ size = no_such_name;/,
    ],
    ['does not load', { '/* on init */': 'return -ENODEV;' }, /No such device/],
    ['makes no device', { '"kfetch"': '"other"' }, /cannot open \/dev\/kfetch: No such file/],
    [
      'oopses',
      { '/* on read */': '*(volatile int *)8 = 1;' },
      /^Oops: NULL pointer.*\n.*sysfacts\.c:41 in facts_read │ \*\(volatile int \*\)8 = 1;\n$/,
    ],
    ['panics', { '/* on read */': 'panic("on purpose");' }, /^Kernel panic: on purpose\n.*c:41 /],
    [
      'deadlocks',
      { '/* on read */': 'mutex_lock(&page_guard);' },
      /^Deadlock: .*\n.*c:41 in facts_read .*\n.*c:40 took page_guard /,
    ],
    ['hangs in init', { '/* on init */': 'for (;;);' }, /^Hang: .*\n.* in facts_init /],
  ])('blames a driver that %s', async (_, edits, message) => {
    const { status, stdout, stderr } = await runCli(['run', new DriverFolder(edits).path]);
    expect(stderr).toMatch(message);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  });

  it('names what is left after each rmmod and failed insmod, and the next load does not suffer', async () => {
    const script = [
      'rmmod leftovers; rmmod leftovers; insmod /leftovers.ko what=timer tidy; rmmod leftovers',
      'insmod /leftovers.ko what=hrtimer fail; sleep 1',
      'insmod /leftovers.ko what=notifier; rmmod leftovers & wait; echo alive',
    ].join('; ');
    const args = [cDriverFixture('leftovers'), '--param', 'what=notifier', '--exec', script];
    const { status, stdout, stderr } = await runCli(['run', ...args]);
    expect(stderr.match(/^\S.*?(?= that calls|$)/gm)).toEqual([
      'After rmmod the kernel can still call the module: a notifier',
      'rmmod: ERROR: Module leftovers is not currently loaded',
      "insmod: can't insert '/leftovers.ko': No such device",
      'After its init failed, the kernel can still call the module: an hrtimer',
      'After rmmod the kernel can still call the module: a notifier',
    ]);
    expect([status, stdout]).toEqual([1, 'alive\n']);
  });

  it('names what a failed init has left', async () => {
    const parameters = ['--param', 'what=notifier', '--param', 'fail=1'];
    const { status, stderr } = await runCli(['run', cDriverFixture('leftovers'), ...parameters]);
    expect(stderr).toMatch(
      /^insmod leftovers failed[^]*\nAfter its init failed, .*a notifier.*\n.*register_module_notifier/,
    );
    expect(status).toBe(1);
  });

  it('ends a cat of a driver that has no end of file', async () => {
    const driver = new DriverFolder({ '/* on read */': '*at = 0;' });
    const { status, stderr } = await runCli(['run', driver.path, '--exec', 'cat /dev/kfetch']);
    expect({ status, stderr }).toEqual({
      status: 1,
      stderr: expect.stringContaining('no end of file'),
    });
  });

  it('runs a copied program, and ends quietly when nobody reads its endless output', async () => {
    const program = path.join(new DriverFolder().path, 'yes');
    const text = '#include <stdio.h>\nint main(void) { for (;;) puts("y"); }';
    writeFileSync(program, await compileCProgram((await linuxInstallation()).toolchain, { text }));
    const child = spawn(process.execPath, [
      await builtCli(),
      'run',
      '--linux',
      '--copy',
      program,
      '--exec',
      './yes',
    ]);
    let stderr = '';
    child.stderr.on('data', (chunk) => (stderr += chunk));
    expect(String(await once(child.stdout, 'data'))).toMatch(/^y\ny\n/);
    child.stdout.destroy();
    const [status] = await once(child, 'close');
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });
});
