import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { bundledCDriver } from '../../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS, type Guest } from '../../../../kernel/guest.js';
import { bootLinux } from '../../../../kernel/linux/boot.js';
import { openCDriver } from '../../../../kernel/linux/build/index.js';
import { parseScript, runScript } from '../../../../kernel/user/shell/index.js';
import { writeFile } from '../../../../kernel/user/system-calls.js';
import { compileCProgram } from '../../../support/c-program.js';
import { linuxInstallation } from '../../../support/linux.js';

const PROGRAM = String.raw`
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(int argc, char **argv) {
  if (!strcmp(argv[1], "crash")) raise(SIGSEGV);
  if (!strcmp(argv[1], "lots")) {
    for (int i = 0; i < 20000; i++) fputs("0123456789", stderr), fputs("0123456789", stdout);
    return 0;
  }
  for (int c; (c = getchar()) != EOF;) putchar(c);
  printf("%s %.2f\n", argv[2], argc / 4.0);
  fflush(stdout);
  fputs("done\n", stderr);
  return atoi(argv[1]);
}`;

let guest: Guest;

beforeAll(async () => {
  const linux = await linuxInstallation();
  const project = await openCDriver(bundledCDriver, linux);
  const { module } = await project.build().finally(() => project.dispose());
  guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
  await guest.load(module!);
  await guest.run(writeFile('/driver.ko', module!.bytes));
  await guest.run(
    writeFile('/program', await compileCProgram(linux.toolchain, { text: PROGRAM }), 0o755),
  );
  await guest.run(writeFile('/text', 'no program', 0o755));
});
afterAll(() => guest?.dispose());

async function sh(script: string) {
  const output = { stdout: '', stderr: '' };
  const status = await runScript(guest, parseScript(script), {
    stdout: (bytes) => (output.stdout += Buffer.from(bytes)),
    stderr: (bytes) => (output.stderr += Buffer.from(bytes)),
    onKilled: (error) => expect.fail(error.message),
  });
  return { ...output, status };
}

describe('the guest shell', () => {
  it.each([
    ['false && echo a || echo $?; true || echo b && echo c', '1\nc\n'],
    ['echo -n a; echo -e "\\x41\\0102\\t\\q" -n', 'aAB\t\\q -n\n'],
    ['echo a > /tmp/f; echo b >> /tmp/f; cat /tmp/f - < /tmp/f', 'a\nb\na\nb\n'],
    [
      'cat /nothing > /tmp/f 2>&1; cat /tmp/f',
      "cat: can't open '/nothing': No such file or directory\n",
    ],
    ['hostname; uname -sm; hostname other; uname -n', 'my-riscv-vm\nLinux riscv64\nother\n'],
    [
      'ls -l /dev/null; ls -dl /proc/self',
      /^crw-rw-rw- +1, {3}3 \/dev\/null\nlrwxrwxrwx .* -> \d+\n$/,
    ],
    ['ls /dev', /^kfetch\n(.*\n)*null\n/m],
    ['kfetch -n; kfetch', /^(?![^]*Mem:)[^]*4 \/ 4[^]*4 \/ 4/],
    ['echo -ne "\\x08\\0\\0\\0" > /dev/kfetch; cat /dev/kfetch', /^(?![^]*CPUs:)[^]*Mem:/],
    ['dmesg', /^\[ +[\d.]+\] Linux version [^]*kfetch: \/dev\/kfetch ready/],
    [
      'rmmod kfetch_mod; lsmod; insmod driver.ko; lsmod',
      /^Module +Size +Used by\nModule.*\nkfetch_mod +\d+ {2}0\n$/,
    ],
  ])('runs %s', async (script, stdout) => {
    const expected = typeof stdout === 'string' ? stdout : expect.stringMatching(stdout);
    expect(await sh(script)).toEqual({ stdout: expected, stderr: '', status: 0 });
  });

  it.each([
    ['nothing', 'sh: nothing: not found', 127],
    ['./text', 'sh: ./text: Exec format error', 126],
    ['/driver.ko', 'sh: /driver.ko: Permission denied', 126],
    ['program crash', 'Segmentation fault', 139],
    ['echo > /no/file', "sh: can't create /no/file: No such file or directory", 1],
    ['echo too long > /dev/kfetch', 'echo: write error: Invalid argument', 1],
    ['cat /dev', 'cat: read error: Is a directory', 1],
    ['cat /dev/zero > /dev/null', 'no end of file', 1],
    ['ls /nothing', 'ls: /nothing: No such file or directory', 1],
    ['kfetch -z', "kfetch: invalid option -- 'z'\nUsage: kfetch [-", 1],
    ['sleep soon', "sleep: invalid time interval 'soon'", 1],
    ['rmmod nothing', 'rmmod: ERROR: Module nothing is not currently loaded', 1],
    ['rmmod kfetch_mod < /dev/kfetch', 'rmmod: ERROR: Module kfetch_mod is in use', 1],
    ['insmod driver.ko', "insmod: can't insert 'driver.ko': File exists", 1],
  ])('fails on %s', async (script, message, status) => {
    expect(await sh(script)).toEqual({
      stdout: '',
      stderr: expect.stringContaining(message),
      status,
    });
  });

  it('gives a program its arguments and streams, and takes its status', async () => {
    expect(await sh('./program 7 "a b"')).toEqual({
      stdout: 'a b 0.75\n',
      stderr: 'done\n',
      status: 7,
    });
    expect(await sh('program 0 x < text 2>&1')).toEqual({
      stdout: 'no programx 0.75\ndone\n',
      stderr: '',
      status: 0,
    });
    const { stdout, stderr } = await sh('program lots');
    expect([stdout.length, stderr.length]).toEqual([200_000, 200_000]);
  });

  it('sleeps in guest time, for longer than a command may hang', async () => {
    const before = guest.now();
    await sh('sleep 0.5m 1.5');
    expect((guest.now() - before) / 1e9).toBeCloseTo(31.5, 0);
  });
});
