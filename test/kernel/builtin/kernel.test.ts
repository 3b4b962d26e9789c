import { describe, expect, it } from 'vitest';
import { assemble } from '../../../machine/isa/assembler.js';
import { buildExecutable } from '../../../kernel/user/bridge/executable.js';
import * as sys from '../../../kernel/user/system-calls.js';
import { bootForTest } from '../../fixtures/ts-drivers/index.js';
import { outcome, sh } from '../conformance/subject.js';

const ORIGIN = 0x10000;
const program = (source: string) =>
  buildExecutable({ address: ORIGIN, code: assemble(source, ORIGIN).bytes });

describe('the built-in kernel', () => {
  it('shares two CPUs among three programs that never call it, and is idle without them', async () => {
    const { guest } = await bootForTest({ harts: 2 });
    await guest.run(sys.writeFile('/spin', program('spin: j spin'), 0o755));
    const jobs = [1, 2, 3].map(() => guest.start(sys.execve('/spin', ['spin'])));
    await guest.run(sys.sleep(200e6));
    for (const { user } of guest.cpuTimes()) expect(user / guest.now()).toBeGreaterThan(0.9);
    expect(await sh(guest, 'cat /proc/4/comm /proc/5/comm /proc/6/comm')).toBe(
      'spin\nspin\nspin\n',
    );

    for (const job of jobs) job.kill();
    await guest.run(sys.sleep(50e6));
    const before = guest.cpuTimes();
    await guest.run(sys.sleep(10e9));
    guest
      .cpuTimes()
      .forEach(({ idle }, cpu) => expect(idle - before[cpu]!.idle).toBeGreaterThan(9.99e9));
  });

  it.each([
    ['ld a0, 0(zero)', 'Segmentation fault'],
    ['li a0, -0x4000000000; ld a0, 0(a0)', 'Segmentation fault'],
    ['li a0, -0x4000000000; jr a0', 'Segmentation fault'],
    ['li a0, -0x3ffffffffc; jr a0', 'Segmentation fault'],
    ['csrr a0, satp', 'Illegal instruction'],
    ['ebreak', 'Trace/breakpoint trap'],
  ])('ends a program that runs %s', async (source, message) => {
    const { guest } = await bootForTest();
    await guest.run(sys.writeFile('/bad', program(source), 0o755));
    expect(await sh(guest, 'bad')).toBe(`${message}\n`);
  });

  it('refuses a program that is cut short', async () => {
    const { guest } = await bootForTest();
    await guest.run(sys.writeFile('/cut', program('nop').subarray(0, 100), 0o755));
    expect(await guest.run(outcome(sys.execve('/cut', [])))).toBe('ENOEXEC');
  });

  it('kills a program that takes all memory, and gets every page back', async () => {
    const { guest } = await bootForTest({ memoryMegabytes: 64 });
    const hog = `li a0, 0; li a1, 0x4000000; li a2, 3; li a3, 0x22; li a7, 222; ecall
                 li t0, 4096; more: sd t0, 0(a0); add a0, a0, t0; j more`;
    await guest.run(sys.writeFile('/hog', program(hog), 0o755));
    const before = await sh(guest, 'cat /proc/meminfo');
    expect(await sh(guest, 'hog; dmesg')).toMatch(/^Killed\n[^]*Out of memory/);
    expect(await sh(guest, 'cat /proc/meminfo')).toBe(before);
  });
});
