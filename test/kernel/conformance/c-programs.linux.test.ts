import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { writeFile } from '../../../kernel/user/system-calls.js';
import { compileCProgram } from '../../support/c-program.js';
import { linuxInstallation } from '../../support/linux.js';
import { initramfsOf, QEMU, runUnderQemu } from '../../support/qemu-linux.js';
import { hasTool } from '../../support/tools.js';
import { expectedBlock } from './kfetch-block.js';
import { sh, useGuest } from './subject.js';
import { builtinSubject, linuxSubject } from './subjects.js';

const linux = await linuxInstallation();
const compile = (...parts: string[]) =>
  compileCProgram(linux.toolchain, { file: path.join(...parts) });
const client = await compile(bundledCDriver, 'kfetch.c');
const program = await compile(import.meta.dirname, 'libc-program.c');
const everydayCalls = await compile(import.meta.dirname, 'everyday-calls.c');
const ALL_HOLD = '53 checks hold';

it.skipIf(!hasTool(QEMU))("glibc's everyday calls work on QEMU", async () => {
  const initramfs = initramfsOf({ init: everydayCalls });
  const lines = await runUnderQemu({ image: linux.image, initramfs, until: /checks hold/ });
  expect(
    lines.filter((line) => /fails:|checks hold/.test(line)).map((line) => line.trim()),
  ).toEqual([ALL_HOLD]);
});

describe.each([
  ['the built-in kernel', builtinSubject],
  ['Linux', linuxSubject(linux)],
])('static C programs on %s', (_, subject) => {
  const bench = useGuest(subject, 'kfetch');

  it("runs the course's client", async () => {
    const { guest } = bench;
    await guest.run(writeFile('/client', client, 0o755));
    expect(await sh(guest, 'client -rn')).toBe(`${expectedBlock(3, guest)}\n`);
  });

  it("answers glibc's everyday calls", async () => {
    await bench.guest.run(writeFile('/program', everydayCalls, 0o755));
    expect(await sh(bench.guest, 'program')).toBe(`${ALL_HOLD}\n`);
  });

  it.each([
    ['memory', '3000\n0\n'],
    ['compute', '21\n0\n'],
    ['kill', '9\n0\n'],
    ['protect', '1 Bad address\nSegmentation fault\n139\n'],
    ['files', '/tmp 0.75\nnote\n7\n'],
    ['abort', 'Aborted\n134\n'],
  ])('runs the part "%s"', async (part, output) => {
    await bench.guest.run(writeFile('/program', program, 0o755));
    expect(await sh(bench.guest, `program ${part}; echo $?`)).toBe(output);
  });
});
