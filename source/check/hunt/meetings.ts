/**
 * The kernel orders a driver's code in more ways than could be listed, so what vector clocks find is only
 * a suspicion. It is a race once the two accesses have met: one was made while the other's task stood
 * before its own. Then nothing can have ordered them, whatever the kernel does.
 */
import {
  type Chooser,
  CLOCK,
  isMemoryStep,
  type MemoryStep,
  type Step,
} from '../../../kernel/guest/schedule.js';
import { type Access, conflict, type Race, racesIn } from './races.js';
import type { Trial } from './runner.js';
import { following } from './schedule.js';

/** The others may be threads that never end, so a client is held for no more steps than this. */
const LONGEST_HOLD = 300;
const WORD_SIZES = [1, 2, 4, 8];

/** A wait's condition is read without a lock by design. On the built-in kernel it follows the call. */
function withMarkedWaits(steps: readonly Step[]): Step[] {
  const isWaiting: boolean[] = [];
  return steps.map((step) => {
    if (isMemoryStep(step)) return isWaiting[step.client] ? { ...step, isAtomic: true } : step;
    isWaiting[step.client] = step.subject.name.startsWith('wait_event');
    return step;
  });
}

/**
 * Whether an access is its call's only use of one word, and that call changes nothing else. Two of these
 * cannot go wrong, and they are how the kernel's own samples show and store a number in sysfs.
 */
function isLoneWord(steps: readonly Step[], { client, subject, action, indexes }: Access): boolean {
  const access = steps[indexes[0]!] as MemoryStep;
  if (action === 'free' || !WORD_SIZES.includes(access.end - access.start)) return false;
  const own = steps.filter((step) => step.client === client);
  const at = own.indexOf(access);
  const start = own.findLastIndex((step, index) => index < at && !step.site);
  const end = own.findIndex((step, index) => index > at && !step.site);
  return own
    .slice(start + 1, end < 0 ? undefined : end)
    .filter(isMemoryStep)
    .every(
      (step) =>
        step === access ||
        (step.action === 'read' &&
          (step.subject !== subject || step.end <= access.start || step.start >= access.end)),
    );
}

/** Sorts what vector clocks find in a schedule into races and mere suspicions. */
export function meetingsIn(steps: readonly Step[]): Pick<Trial, 'races' | 'suspects'> {
  const isMeeting = (one: number, other: number): boolean => {
    const [first, second] = [Math.min(one, other), Math.max(one, other)];
    const { readyAt = Infinity } = steps[second]!;
    return readyAt <= first && conflict(steps[first] as MemoryStep, steps[second] as MemoryStep);
  };
  const suspects = racesIn(withMarkedWaits(steps));
  const races = suspects.filter(([a, b]) =>
    a.indexes.some((one) => b.indexes.some((other) => isMeeting(one, other))),
  );
  const isHarmless = (race: Race): boolean => race.every((access) => isLoneWord(steps, access));
  return { races: races.filter((race) => !isHarmless(race)), suspects };
}

/** Repeats a trial up to the earlier access of a suspected race, and holds that until the other comes. */
export function towardsMeeting({ schedule, steps, chosen }: Trial, race: Race): Chooser {
  const [first, second] = race.toSorted((a, b) => a.indexes[0]! - b.indexes[0]!) as [
    Access,
    Access,
  ];
  const heldIndex = first.indexes.findLast((index) => index < second.indexes[0]!)!;
  const isChosen = new Set(chosen);
  const own = steps.slice(0, heldIndex + 1).filter(({ client }) => client === first.client);
  // An access that could not be held counts as part of the step before it.
  let stepsBefore = own.filter((step) => isChosen.has(step)).length - 1;
  const [before, after] = [following(schedule), following([])];
  let [isHolding, hasMet, heldFor] = [false, false, 0];
  return (ready) => {
    const stepOf = (wanted: number): Step | undefined =>
      ready.find(({ client }) => client === wanted);
    isHolding ||= stepsBefore <= 0 && stepOf(first.client) !== undefined;
    if (!isHolding) {
      const step = before(ready);
      if (step.client === first.client) stepsBefore--;
      return step;
    }
    const anyOther = ready.find(({ client }) => client !== first.client);
    const step = heldFor++ < LONGEST_HOLD && (stepOf(second.client) ?? (!hasMet && anyOther));
    if (!step) {
      heldFor = LONGEST_HOLD;
      return after(ready);
    }
    hasMet ||= step.client !== CLOCK && step.subject.name === first.subject.name;
    return step;
  };
}
