/** Running test programs on this machine, and comparing the runs. */
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { Machine } from '../../../machine/machine.js';
import { hex, INPUT, MEMORY_MEGABYTES, ORIGIN, type Program, readReports } from './program.js';
import { runOnQemu } from './qemu.js';

/** Translation at first sight, and after the interpreter has seen which ways branches go. */
export const THRESHOLDS = [1, 4];
/** In guest nanoseconds: far more than any test program takes. */
export const TIME_LIMIT = 2e9;

export function load({ bytes, harts, input }: Program, translateAfter?: number) {
  const machine = new Machine({ harts, memoryMegabytes: MEMORY_MEGABYTES, translateAfter });
  machine.memory.write(ORIGIN, bytes);
  machine.memory.write(INPUT, input);
  machine.harts[0]!.start(BigInt(ORIGIN), 0n);
  return machine;
}

export function finish(machine: Machine) {
  machine.runUntil(TIME_LIMIT);
  expect(machine.halted, `hart 0 is at ${hex(machine.harts[0]!.pc)}`).toBe('shutdown');
  return machine;
}

export const reportsOf = ({ memory }: Machine) =>
  readReports((physical, length) => memory.read(physical, length));

/** Everything that the guest could tell two machines apart by. */
export function wholeState(machine: Machine) {
  const ram = createHash('sha1');
  for (const frame of machine.history.nonZeroFrames())
    ram.update(`${frame}:`).update(machine.memory.page(frame));
  return { ...machine.saveState(), ram: ram.digest('hex') };
}

/** Runs a program interpreted and translated. Each run must pass `check`, and all must end alike. */
export function runEveryWay(
  program: Program,
  check: (reports: BigInt64Array, way: string) => void = () => {},
) {
  const interpreted = finish(load(program, Infinity));
  check(reportsOf(interpreted), 'interpreted');
  expect(interpreted.engine.codeCache.size).toBe(0);
  const state = wholeState(interpreted);
  for (const threshold of THRESHOLDS) {
    const way = `translated after ${threshold}`;
    const translated = finish(load(program, threshold));
    check(reportsOf(translated), way);
    expect(translated.engine.codeCache.size, way).toBeGreaterThan(0);
    expect(wholeState(translated), way).toEqual(state);
  }
}

/** `explain` says what the report at an index is about. */
export async function expectSameAsQemu(
  program: Program,
  explain: (index: number) => string,
  cpu?: string,
) {
  const expected = await runOnQemu(program, cpu);
  expect(expected.length).toBeGreaterThan(0);
  runEveryWay(program, (reports, way) => {
    const differences = [];
    for (let index = 0; index < expected.length && differences.length < 10; index++) {
      const [ours = 0n, theirs] = [reports[index], expected[index]!];
      if (ours !== theirs) differences.push(`${explain(index)}: ${hex(ours)}, not ${hex(theirs)}`);
    }
    expect(differences, way).toEqual([]);
    expect(reports.length, way).toBe(expected.length);
  });
}
