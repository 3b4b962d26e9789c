import { type ScheduleRunner, stepsToFailure, type Trial } from './runner.js';
import { following, type Schedule } from './schedule.js';
import { turnsOf } from './turns.js';

const failureOf = ({ fault, corruption }: Trial): string | undefined =>
  fault?.kind ?? (corruption && 'corruption');

/** Schedules that leave out a client, or put off a slice, or join the client's next one to it. */
function* simplifications(schedule: Schedule): Generator<Schedule> {
  for (const client of new Set(schedule.map((slice) => slice.client)))
    yield schedule.filter((slice) => slice.client !== client);
  for (const [index, { client }] of schedule.entries()) {
    yield schedule.toSpliced(index, 1);
    const next = schedule.find((later, at) => at > index && later.client === client);
    yield schedule.with(index, { client, until: next?.until ?? Infinity });
  }
}

const switchesIn = (trial: Trial): number => turnsOf(stepsToFailure(trial)).length - 1;

/** Away from a client and back to it. */
const FEWEST_SWITCHES = 2;
const MOST_TRIES = 60;

/** Finds a schedule with fewer switches that fails in the same way, until none can be left out. */
export async function minimise(runner: ScheduleRunner, failed: Trial): Promise<Trial> {
  // Each hang takes long to be sure of.
  let triesLeft = failed.fault?.kind === 'hang' ? 0 : MOST_TRIES;
  async function simpler(best: Trial): Promise<Trial | undefined> {
    for (const candidate of simplifications(best.schedule)) {
      if (switchesIn(best) <= FEWEST_SWITCHES || triesLeft-- <= 0) break;
      const trial = await runner.try(best.scenario, following(candidate));
      if (failureOf(trial) === failureOf(failed) && switchesIn(trial) < switchesIn(best))
        return trial;
    }
    return undefined;
  }
  let best = failed;
  for (let next; (next = await simpler(best));) best = next;
  return best;
}
