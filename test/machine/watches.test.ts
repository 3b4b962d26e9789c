import { describe, expect, test } from 'vitest';
import { PAGE_SIZE, RAM_BASE } from '../../machine/board.js';
import type { Hart } from '../../machine/hart.js';
import { Register } from '../../machine/isa/formats.js';
import type { WatchedAccess } from '../../machine/watches.js';
import { buildProgram, repeat, report, shutDown } from './rig/program.js';
import { finish, load, reportsOf, TIME_LIMIT } from './rig/runs.js';

const ROUNDS = 1000;
const DATA = RAM_BASE + 0x200_0000;
const program = buildProgram(`li a1, ${DATA}; li a2, 1
  ${repeat('s0', ROUNDS, 'ld a0, 0(a1); add: addi a0, a0, 1; sd a0, 0(a1); sd a0, 64(a1); amoadd.w zero, a2, (a1)')}
  ld a3, -4(a1); ld s1, 0(a1); ${report('s1')}; ${shutDown}`);
const SUM = [BigInt(2 * ROUNDS)];

describe.each([Infinity, 2])('translating after %d', (translateAfter) => {
  test('a watch sees each access that touches its range, and changes nothing', () => {
    const machine = load(program, translateAfter);
    const seen: WatchedAccess[] = [];
    machine.watches.add(DATA, 4, (_, access) => seen.push(access));
    expect([...reportsOf(finish(machine))]).toEqual(SUM);
    expect(seen).toHaveLength(3 * ROUNDS + 2);
    expect(seen.slice(-5, -1)).toEqual([
      { address: DATA, size: 8, isWrite: false, isAtomic: false },
      { address: DATA, size: 8, isWrite: true, isAtomic: false },
      { address: DATA, size: 4, isWrite: true, isAtomic: true },
      { address: DATA - 4, size: 8, isWrite: false, isAtomic: false },
    ]);
    expect(machine.now).toBe(finish(load(program, translateAfter)).now);
  });

  test('a watch over two pages hears once of an access to both', () => {
    const machine = load(program, translateAfter);
    let straddles = 0;
    machine.watches.add(DATA - PAGE_SIZE, 2 * PAGE_SIZE, (_, { address }) => {
      if (address < DATA) straddles++;
    });
    finish(machine);
    expect(straddles).toBe(1);
  });

  test('a watch can be added to a page in use, and removed', () => {
    const machine = load(program, translateAfter);
    const rounds: number[] = [];
    machine.hooks.add(program.address('add'), (hart) => {
      if (hart.x(Register.s0) !== 500) return;
      const remove = machine.watches.add(DATA + 64, 8, () => {
        if (rounds.push(hart.x(Register.s0)) === 3) remove();
      });
    });
    finish(machine);
    expect(rounds).toEqual([500, 499, 498]);
  });

  test.each(['hook', 'watcher'])('a hart that a %s holds waits, and then tries again', (by) => {
    const machine = load(program, translateAfter);
    const times: number[] = [];
    const holdOnce = (hart: Hart) => {
      if (hart.x(Register.s0) === 300 && times.push(machine.now) === 1) hart.hold();
    };
    if (by === 'hook') machine.hooks.add(program.address('add'), holdOnce);
    else machine.watches.add(DATA + 64, 8, holdOnce);
    const hart = machine.harts[0]!;
    const later = TIME_LIMIT / 2;
    machine.runUntil(later);
    expect([hart.status, hart.x(Register.s0)]).toEqual(['held', 300]);
    expect(machine.memory.read(DATA + 64, 2)).toEqual(new Uint8Array(Uint16Array.of(1399).buffer));
    hart.release();
    expect([...reportsOf(finish(machine))]).toEqual(SUM);
    expect(times.map((time) => time >= later)).toEqual([false, true]);
  });
});
