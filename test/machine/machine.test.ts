import { describe, expect, test } from 'vitest';
import { NANOSECONDS_PER_CYCLE, RAM_BASE } from '../../machine/board.js';
import { assemble } from '../../machine/isa/assembler.js';
import { Register } from '../../machine/isa/formats.js';
import { Machine } from '../../machine/machine.js';
import { setTimerIn, TIMER } from './rig/interrupts.js';
import {
  buildProgram,
  ORIGIN,
  poke,
  repeat,
  report,
  SCRATCH,
  setCsr,
  shutDown,
} from './rig/program.js';
import { finish, load, reportsOf } from './rig/runs.js';
import { asUser } from './rig/scenario.js';

test.each([
  [0, 64, /number of harts .* 1 to 8, not 0/],
  [9, 64, /number of harts/],
  [1.5, 64, /whole number/],
  [1, 63, /memory size in MB .* 64 to 3072, not 63/],
  [1, NaN, /memory size/],
])('a machine with %d harts and %d MB is refused', (harts, memoryMegabytes, message) => {
  expect(() => new Machine({ harts, memoryMegabytes })).toThrow(message);
});

test.each([1, Infinity])(
  'code and data work at the top of the largest RAM, translated after %d',
  (translateAfter) => {
    const machine = new Machine({ harts: 1, memoryMegabytes: 3072, translateAfter });
    const top = RAM_BASE + machine.memory.ramSize;
    const count = repeat(
      's0',
      50,
      'ld t0, -4(s1); addi t0, t0, 1; sd t0, -4(s1); amoadd.d zero, t0, (s2)',
    );
    const source = `li s1, ${top - 8192}; addi s2, s1, 64; ${count}; ld a2, 0(s2); ${shutDown}`;
    machine.memory.write(top - 4096, assemble(source, top - 4096).bytes);
    machine.harts[0]!.start(BigInt(top - 4096), 0n);
    expect(finish(machine).harts[0]!.x(Register.a0 + 2)).toBe((50 * 51) / 2);
    expect(() => machine.memory.read(top - 1, 2)).toThrow('not in RAM');
  },
);

test('time is split into user, supervisor and idle, and idle time is skipped', () => {
  const machine = load(
    buildProgram(
      `${setCsr('stvec', 'back')}; ${asUser(repeat('s0', 3000, 'nop'))}
      back: ${repeat('s0', 1000, 'nop')}; ${setCsr('sie', TIMER)}; ${setTimerIn(2000)}; wfi
      csrw sie, zero; wfi`,
      2,
    ),
  );
  const HOUR = 3600e9;
  machine.runUntil(HOUR);
  const [busy, stopped] = machine.harts.map((hart) => machine.timesOf(hart));
  expect(busy!.user).toBe((2 + 4 * 3000) * NANOSECONDS_PER_CYCLE);
  expect(busy!.supervisor / NANOSECONDS_PER_CYCLE).toBeCloseTo(4 * 1000, -2);
  expect(busy!.user + busy!.supervisor + busy!.idle).toBe(HOUR);
  expect(stopped).toEqual({ user: 0, supervisor: 0, idle: HOUR });
  expect([machine.now, machine.nextEvent]).toEqual([HOUR, Infinity]);
});

describe('a snapshot', () => {
  const program = buildProgram(`${repeat('s0', 100, 'value: li a2, 1; add s1, s1, a2')}
    ${report('s1')}; ${poke(SCRATCH, 5)}; ${shutDown}`);

  test('brings back code that has been overwritten and translated since', () => {
    const machine = load(program, 1);
    const original = machine.snapshot();
    machine.memory.write(program.address('value'), assemble('li a2, 2', ORIGIN).bytes);
    const changed = machine.snapshot();
    for (const [snapshot, sum] of [
      [changed, 200n],
      [original, 100n],
      [original, 100n],
      [changed, 200n],
    ] as const) {
      machine.restore(snapshot);
      expect(machine.memory.read(SCRATCH, 1)[0]).toBe(0);
      expect([...reportsOf(finish(machine))]).toEqual([sum]);
      expect(machine.engine.codeCache.size).toBeGreaterThan(0);
    }
  });

  test('holds the state of devices', () => {
    const machine = load(program);
    machine.uarts[0]!.receive(Uint8Array.of(1));
    const snapshot = machine.snapshot();
    for (let round = 0; round < 2; round++) {
      machine.uarts[0]!.receive(Uint8Array.of(2));
      machine.restore(snapshot);
      expect(machine.uarts[0]!.state.received).toEqual([1]);
    }
  });

  test('cannot be restored once released', () => {
    const machine = load(program);
    const snapshot = machine.snapshot();
    machine.release(snapshot);
    expect(() => machine.restore(snapshot)).toThrow('released');
  });
});
