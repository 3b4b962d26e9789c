import { describe, expect, it } from 'vitest';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { mkdir, writeFile } from '../../../../kernel/user/system-calls.js';
import { buildCDriver } from '../../../support/c-driver.js';
import { compileCProgram } from '../../../support/c-program.js';
import { linuxInstallation } from '../../../support/linux.js';
import { describeCommands } from './command-suite.js';
import { describeInteractiveShell, Person } from './interactive-suite.js';
import { builtinBench, gadgetPath, ShellBench } from './shell-bench.js';

const PROGRAM = String.raw`
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static void farewell(int signal) { _exit(write(1, "bye\n", 4)); }
int main(int argc, char **argv) {
  if (!strcmp(argv[1], "crash")) raise(SIGSEGV);
  if (!strcmp(argv[1], "kill")) return kill(atoi(argv[2]), SIGKILL);
  if (!strcmp(argv[1], "lots")) {
    for (int i = 0; i < 2000; i++) fprintf(stderr, "%100d", i), printf("%100d", i);
    return 0;
  }
  if (!strcmp(argv[1], "spin")) {
    if (argc > 2) signal(SIGINT, strcmp(argv[2], "deaf") ? farewell : SIG_IGN);
    for (fputs("ready\n", stderr);;);
  }
  for (int c; (c = getchar()) != EOF;) putchar(c);
  printf("%s %.2f\n", argv[2], argc / 4.0);
  fflush(stdout);
  fputs("done\n", stderr);
  return atoi(argv[1]);
}`;

const linux = await linuxInstallation();
const program = await compileCProgram(linux.toolchain, { text: PROGRAM });

const install = ({ guest }: ShellBench, path = '/program') =>
  guest.run(writeFile(path, program, 0o755));

async function interruptWhenReady(person: Person, line: string) {
  const status = person.shell.run(line);
  await person.until(() => expect(person.screen).toBe('ready\n'));
  person.shell.interrupt();
  return [await status, person.screen];
}

function describePrograms(bench: ShellBench): void {
  it('gives a program its arguments and streams, and takes its status', async () => {
    await install(bench);
    expect(await bench.sh('./program 7 "a b"')).toEqual({
      stdout: 'a b 0.75\n',
      stderr: 'done\n',
      status: 7,
    });
    expect(await bench.sh('echo in | program 0 x 2>&1 | cat')).toEqual({
      stdout: 'in\nx 0.75\ndone\n',
      stderr: '',
      status: 0,
    });
    expect(await bench.sh('program crash')).toEqual({
      stdout: '',
      stderr: 'Segmentation fault\n',
      status: 139,
    });
    const { stdout, stderr } = await bench.sh('program lots');
    expect([stdout.length, stderr.length]).toEqual([200_000, 200_000]);
  });

  it('finds a program on the PATH, from any folder', async () => {
    await bench.guest.run(mkdir('/bin'));
    await install(bench, '/bin/tmp');
    expect(await bench.sh('cd /dev; tmp 3 x')).toMatchObject({ stdout: 'x 0.75\n', status: 3 });
  });

  it('leaves any other name to a BusyBox that has no links', async () => {
    await bench.guest.run(mkdir('/bin'));
    await install(bench, '/bin/busybox');
    expect(await bench.sh('applet 3 x')).toMatchObject({ stdout: 'x 0.75\n', status: 3 });
  });

  it('stops the guest when a program kills the process that starts all others', async () => {
    await install(bench);
    const [, launcher] = /^ *(\d+) +1 \S+ +init$/m.exec((await bench.sh('ps')).stdout)!;
    await expect(bench.sh(`program kill ${launcher}; sleep 1`)).rejects.toMatchObject({
      reason: 'stopped',
    });
    expect(bench.guest.stopped).toContain(`The second init (pid ${launcher})`);
    await bench.clean.restore();
    expect(await bench.sh('echo back')).toMatchObject({ stdout: 'back\n' });
  });

  describe('a program of an interactive shell', () => {
    const person = new Person(bench);

    it('reads what is typed', async () => {
      await install(bench);
      const status = person.shell.run('program 5 x');
      person.shell.type('typed\n');
      person.shell.endInput();
      expect([await status, person.screen]).toEqual([5, 'typed\nx 0.75\ndone\n']);
    });

    it('leaves what is typed to the shell if it never reads', async () => {
      await install(bench);
      const status = person.shell.run('program crash');
      person.shell.type('ls\n');
      expect([await status, person.shell.takeUnread()]).toEqual([139, 'ls\n']);
    });

    it.each(['program spin', 'program spin deaf', 'program spin | wc'])(
      'ends on Ctrl-C: %s',
      async (line) => {
        await install(bench);
        expect(await interruptWhenReady(person, line)).toEqual([130, 'ready\n']);
        expect(await person.enter('ps')).not.toMatch(/program| sh\n/);
      },
    );
  });
}

describe('on Linux', () => {
  const bench = new ShellBench(
    (options) => bootLinux(linux, options),
    () => buildCDriver(gadgetPath('c')),
  );
  describeCommands(bench);
  describeInteractiveShell(bench);
  describePrograms(bench);

  it.each([
    [
      'umount /sys/kernel/debug; mount -t debugfs none /sys/kernel/debug; mount | tail -1',
      /^none on \/sys\/kernel\/debug type debugfs/,
    ],
    ['mount -o remount -o ro /sys; mount -t sysfs', /\(ro,/],
    [
      'cd /sys/class/misc/stuck; pwd -P; readlink -f subsystem; cd ..; pwd',
      /^\/sys\/devices\/virtual\/misc\/stuck\n(\/sys\/class\/misc\n){2}$/,
    ],
    ['ps', /^ +2 +0 S +\[kthreadd\]$/m],
    ['grep -c . /proc/kallsyms', /^\d{4,}\n$/],
    ['mknod /p p; echo through > /p & cat /p', /^through\n$/],
  ])('runs %s', async (script, stdout) => {
    expect(await bench.sh(script)).toEqual({
      stdout: expect.stringMatching(stdout),
      stderr: '',
      status: 0,
    });
  });

  it.each([
    ['#!/bin/sh -e\n', 'its interpreter /bin/sh is not in the guest; bring it with --initrd'],
    ['#!/bin/sh\r\n', 'its lines end in CR LF; save it with LF'],
  ])('says why the script %j cannot run', async (text, reason) => {
    await bench.guest.run(writeFile('/script', text, 0o755));
    expect(await bench.sh('script')).toEqual({
      stdout: '',
      stderr: `sh: script: ${reason}\n`,
      status: 127,
    });
  });

  describe('a program with a signal handler', () => {
    const person = new Person(bench);

    it('has the last word after Ctrl-C', async () => {
      await install(bench);
      expect(await interruptWhenReady(person, 'program spin polite')).toEqual([
        130,
        'ready\nbye\n',
      ]);
    });
  });
});

describe('on the built-in kernel', () => describePrograms(builtinBench()));
