/** Finds accesses that nothing orders, by vector clocks over the driver's locks and atomics. */
import {
  isMemoryStep,
  type MemoryStep,
  type Step,
  type Subject,
} from '../../../kernel/guest/schedule.js';
import { HeldLocks } from '../../../kernel/observe/schedule/held-locks.js';

type Clock = readonly number[];

/** What one line of one client does to a variable between two synchronising steps. */
export interface Access extends MemoryStep {
  readonly clock: Clock;
  /** The names of the locks that the client held. */
  readonly locks: readonly string[];
  /** Where its steps are in the schedule. */
  readonly indexes: number[];
}

/** Two accesses to the same bytes, by two clients. At least one changes them. */
export type Race = readonly [Access, Access];

const merged = (a: Clock, b: Clock = a): Clock => a.map((time, at) => Math.max(time, b[at]!));
const ticked = (clock: Clock, client: number): Clock => clock.with(client, clock[client]! + 1);
const precedes = (a: Access, b: Access): boolean => a.clock[a.client]! <= b.clock[a.client]!;

function accessesBySubject(steps: readonly Step[]): Iterable<Map<string, Access>> {
  const zero = Array<number>(Math.max(0, ...steps.map(({ client }) => client + 1))).fill(0);
  const clocks = zero.map((_, client) => ticked(zero, client));
  /** What each lock or atomic passes on: to everyone, and from its readers to its writers alone. */
  const [published, fromReaders] = [new Map<Subject, Clock>(), new Map<Subject, Clock>()];
  const held = new HeldLocks();
  const accesses = new Map<Subject, Map<string, Access>>();
  const acquire = ({ client, subject }: Step, from: Map<Subject, Clock>): void => {
    clocks[client] = merged(clocks[client]!, from.get(subject));
  };
  const publish = ({ client, subject }: Step, to: Map<Subject, Clock>): void => {
    to.set(subject, merged(clocks[client]!, to.get(subject)));
    clocks[client] = ticked(clocks[client]!, client);
  };

  for (const [index, step] of steps.entries()) {
    const ended = held.follow(step);
    if (step.action === 'take') {
      acquire(step, published);
      if (step.mode !== 'shared') acquire(step, fromReaders);
    }
    if (step.action === 'release')
      publish(step, ended?.mode === 'shared' ? fromReaders : published);
    if (!isMemoryStep(step)) continue;
    if (step.isAtomic) {
      acquire(step, published);
      if (step.action !== 'read') publish(step, published);
      continue;
    }
    const { client, subject, action, site, start, end } = step;
    const clock = clocks[client]!;
    const known = accesses.get(subject) ?? new Map<string, Access>();
    const key = `${client} ${clock.join()} ${action} ${site?.at?.line ?? site?.function}`;
    const access = known.get(key) ?? {
      ...step,
      clock,
      locks: held.namesHeldBy(client),
      indexes: [],
    };
    access.indexes.push(index);
    access.start = Math.min(access.start, start);
    access.end = Math.max(access.end, end);
    accesses.set(subject, known.set(key, access));
  }
  return accesses.values();
}

export const conflict = (a: MemoryStep, b: MemoryStep): boolean =>
  a.client !== b.client &&
  (a.action !== 'read' || b.action !== 'read') &&
  a.start < b.end &&
  b.start < a.end;

/** In each race, the access that holds fewer locks comes first: it is the likelier mistake. */
export function racesIn(steps: readonly Step[]): Race[] {
  const races: Race[] = [];
  for (const accesses of accessesBySubject(steps)) {
    const earlier: Access[] = [];
    for (const b of accesses.values()) {
      for (const a of earlier) {
        if (!conflict(a, b) || precedes(a, b)) continue;
        races.push(b.locks.length < a.locks.length ? [b, a] : [a, b]);
      }
      earlier.push(b);
    }
  }
  return races;
}

export const variableOf = ([{ subject }]: Race): string => subject.name;
