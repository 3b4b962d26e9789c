/** The load generator: processes that read a file again and again, and never write it. */
import type { Nanoseconds } from '../guest/index.js';
import type { Program } from '../guest/program.js';
import { PRIO_PROCESS } from './abi.js';
import { attempt, clockTime, sleep, systemCall, SystemCallError } from './system-calls.js';

/**
 * In each period a reader wakes in one of a few slots and makes a few reads. Readers that share a
 * slot meet at the driver's locks, which a light load that is spread evenly would hardly ever do.
 */
const PERIOD: Nanoseconds = 125e6;
const SLOTS = 3;
const SLOT: Nanoseconds = 4e6;
const LONGEST_BURST = 3;
/** Readers give way to the process that writes the user's mask. */
const NICENESS = 10;

export type ReadOutcome = 'read' | 'busy' | 'failed';

/** How the host controls a reader. */
export interface ReaderControl {
  /** Asked before each burst. A flooding reader does not sleep. */
  mode(): 'paced' | 'flood' | 'exit';
  /** One open, read and close. */
  client(): Program<unknown>;
  report(outcome: ReadOutcome): void;
}

function* readOnce(control: ReaderControl): Program<ReadOutcome> {
  const result = yield* attempt(control.client());
  if (!(result instanceof SystemCallError)) return 'read';
  return result.code === 'EBUSY' ? 'busy' : 'failed';
}

/** `seed` sets the slots and the lengths of the bursts, so that readers differ and runs repeat. */
export function* reader(seed: number, control: ReaderControl): Program<void> {
  yield* attempt(systemCall('setpriority', [PRIO_PROCESS, 0, NICENESS]));
  let state = seed;
  const randomBelow = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state >>> 16) % limit;
  };
  let outcome: ReadOutcome = 'read';
  while (control.mode() !== 'exit') {
    if (control.mode() === 'paced' || outcome === 'failed') {
      yield* sleep(PERIOD - ((yield* clockTime()) % PERIOD) + randomBelow(SLOTS) * SLOT);
    }
    for (let left = 1 + randomBelow(LONGEST_BURST); left > 0; left--) {
      outcome = yield* readOnce(control);
      control.report(outcome);
    }
  }
}
