import { describe, expect, test } from 'vitest';
import { NANOSECONDS_PER_CYCLE } from '../../machine/board.js';
import { Register } from '../../machine/isa/formats.js';
import { HOOK_FILTER_ENTRIES } from '../../machine/layout.js';
import { buildProgram, repeat, report, shutDown } from './rig/program.js';
import { finish, load, reportsOf, TIME_LIMIT } from './rig/runs.js';

const ROUNDS = 1000;
const { a0, s0, ra } = Register;
const program = buildProgram(`${repeat('s0', ROUNDS, 'call one; sum: add s1, s1, a0')}
  ${report('s1')}; ${shutDown}
  one: li a0, 1; ret`);
const [ONE, SUM] = [program.address('one'), program.address('sum')];

describe.each([Infinity, 2])('translating after %d, a hook', (translateAfter) => {
  test('runs before its instruction each time, in order, and may change registers', () => {
    const machine = load(program, translateAfter);
    const times: number[] = [];
    machine.hooks.add(SUM, (hart) => hart.setX(a0, hart.x(a0) + 1));
    machine.hooks.add(SUM, (hart) => hart.setX(a0, hart.x(a0) * 3));
    machine.hooks.add(SUM, () => times.push(machine.now));
    expect([...reportsOf(finish(machine))]).toEqual([BigInt(6 * ROUNDS)]);
    const gaps = new Set(times.slice(1).map((time, index) => time - times[index]!));
    expect([...gaps]).toEqual([7 * NANOSECONDS_PER_CYCLE]);
  });

  test('takes the place of the instruction and of later hooks by jumping', () => {
    const machine = load(program, translateAfter);
    machine.hooks.add(ONE, (hart) => {
      hart.setX(a0, 5);
      hart.jump(BigInt(hart.x(ra)));
    });
    machine.hooks.add(ONE, () => expect.unreachable());
    expect([...reportsOf(finish(machine))]).toEqual([BigInt(5 * ROUNDS)]);
  });

  test('can be added to hot code by another hook, and can remove itself alone', () => {
    const machine = load(program, translateAfter);
    const seen: number[] = [];
    machine.hooks.add(SUM, (hart) => {
      if (hart.x(s0) !== 500) return;
      const removeNeighbour = machine.hooks.add(ONE + 2 * HOOK_FILTER_ENTRIES, () =>
        expect.unreachable(),
      );
      const remove = machine.hooks.add(ONE, () => {
        removeNeighbour();
        if (seen.push(hart.x(s0)) === 3) remove();
      });
    });
    finish(machine);
    expect(seen).toEqual([499, 498, 497]);
  });

  test('that was added twice is removed once', () => {
    const machine = load(program, translateAfter);
    let calls = 0;
    const count = () => calls++;
    machine.hooks.add(ONE, count);
    machine.hooks.add(ONE, count)();
    finish(machine);
    expect(calls).toBe(ROUNDS);
  });

  test('can stop the run, which then goes on', () => {
    const machine = load(program, translateAfter);
    machine.hooks.add(SUM, (hart) => hart.x(s0) === 300 && machine.requestStop());
    machine.runUntil(TIME_LIMIT);
    expect([machine.halted, machine.harts[0]!.x(s0)]).toEqual([undefined, 299]);
    expect([...reportsOf(finish(machine))]).toEqual([BigInt(ROUNDS)]);
  });
});
