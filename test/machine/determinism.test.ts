import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Pte, Sstatus } from '../../machine/privileged.js';
import { loadMachine, saveMachine } from '../../machine/saved-machine.js';
import { driverFolder } from '../fixtures/c-drivers/index.js';
import { Random, seeds } from './random/random.js';
import { busyBoard } from './rig/busy-board.js';
import { enablePaging, LEAVES, map, page, pte } from './rig/page-tables.js';
import { buildProgram, ORIGIN, repeat, report, shutDown } from './rig/program.js';
import { finish, load, runEveryWay, TIME_LIMIT, wholeState } from './rig/runs.js';

describe('the translator changes nothing', () => {
  test.each([1, 2, 8])('on %i harts with timers, IPIs, races and patched code', (harts) => {
    runEveryWay(busyBoard(harts, 6000), ([timers, ipis, patches]) => {
      expect(timers).toBeGreaterThan(20);
      expect(ipis).toBeGreaterThan(10);
      expect(patches).toBeGreaterThan(0);
    });
  });

  // Without a fence the guest may see either value of A, but it must be the same one on every run.
  test('in when a page of code is walked again after a change of SUM', () => {
    const code = Pte.V | Pte.X;
    const body = `sfence.vma s2, zero; sd s3, 0(s1)
      csrs sstatus, s4; ld t0, 0(s1); csrc sstatus, s4; ${report('t0')}`;
    const program = buildProgram(`
      ${enablePaging}; ${map(0, ORIGIN, code)}
      li s1, ${LEAVES}; li s2, ${page(0)}; li s3, ${pte(ORIGIN, code)}; li s4, ${Sstatus.SUM}
      la t0, alias; li t1, ${page(0) - ORIGIN}; add t0, t0, t1; jr t0
      alias: ${repeat('s0', 20, body)}; ${shutDown}`);
    runEveryWay(program);
  });
});

describe('a run ends in the same state', () => {
  const program = busyBoard(3, 4000);
  let expected: ReturnType<typeof wholeState>;
  let duration: number;
  beforeAll(() => {
    const machine = finish(load(program, Infinity));
    [expected, duration] = [wholeState(machine), machine.now];
  });

  test.each(seeds(2))('however it is cut into pieces, seed %i', (seed) => {
    const random = new Random(seed);
    const machine = load(program, 20);
    for (let time = 0; !machine.halted; time += random.below(random.pick([20, 3000, 100_000])))
      machine.runUntil(time);
    expect(wholeState(machine)).toEqual(expected);
  });

  test.each(seeds(2))('with hooks that only look, as they come and go, seed %i', (seed) => {
    const random = new Random(seed);
    const machine = load(program, 5);
    const [start, end] = [program.address('step'), program.address('noPatch')];
    const removals = [];
    let calls = 0;
    for (let time = 0; !machine.halted; time += duration / 20) {
      const address = random.pick([
        start + 4 * random.below((end - start) / 4),
        program.address(random.pick(['retry', 'handler', 'patched'])) + 4 * random.below(2),
      ]);
      const look = machine.hooks.add(address, (hart) => {
        machine.virtualMemory.read(hart, hart.pc, 4);
        machine.timesOf(hart);
        calls++;
      });
      removals.push(look);
      if (random.oneIn(2)) removals.shift()!();
      machine.runUntil(time);
    }
    expect(calls).toBeGreaterThan(1000);
    expect(wholeState(machine)).toEqual(expected);
  });

  test.each(seeds(2))('through any walk among snapshots, seed %i', (seed) => {
    const random = new Random(seed);
    const machine = load(program, 5);
    const take = () => ({ snapshot: machine.snapshot(), state: wholeState(machine) });
    const moments = [take()];
    for (let step = 0; step < 12; step++) {
      machine.runUntil(machine.now + random.below(duration / 3));
      moments.push(take());
      machine.runUntil(machine.now + random.below(duration / 10));
      if (random.oneIn(3))
        machine.release(moments.splice(random.below(moments.length), 1)[0]!.snapshot);
      const { snapshot, state } = random.pick(moments);
      machine.restore(snapshot);
      expect(wholeState(machine)).toEqual(state);
    }
    for (const { snapshot } of moments.slice(-3)) {
      machine.restore(snapshot);
      expect(wholeState(finish(machine))).toEqual(expected);
    }
  });

  test('when it moves to another machine halfway', () => {
    const [first, second] = [load(program, 5), load(program, 50)];
    first.runUntil(duration / 2);
    const file = path.join(driverFolder({ saved: saveMachine(first, 'extra') }), 'saved');
    expect(loadMachine(second, file)).toBe('extra');
    second.runUntil(TIME_LIMIT);
    expect(wholeState(second)).toEqual(expected);
  });
});
