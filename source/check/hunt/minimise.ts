import { type ScheduleRunner, stepsToFailure, type Trial } from './runner.js';
import { following, type Script } from './script.js';
import { turnsOf } from './turns.js';

const failureOf = ({ fault, corruption }: Trial): string | undefined =>
  fault?.kind ?? (corruption && 'corruption');

/** Scripts that leave out a client, or put off a stretch, or join the client's next one to it. */
function* simplifications(script: Script): Generator<Script> {
  for (const client of new Set(script.map((stretch) => stretch.client)))
    yield script.filter((stretch) => stretch.client !== client);
  for (const [index, { client }] of script.entries()) {
    yield script.toSpliced(index, 1);
    const next = script.find((later, at) => at > index && later.client === client);
    yield script.with(index, { client, until: next?.until ?? Infinity });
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
    for (const candidate of simplifications(best.script)) {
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
