/**
 * Schedules by seeded priorities, after PCT (Burckhardt et al., 2010): the client with the highest
 * priority runs, and at a few random steps the running client drops to the lowest.
 */
import { createHash } from 'node:crypto';
import { type Chooser, CLOCK, type Step } from '../../../kernel/guest/schedule.js';
import { type ChangePoint, kindOf } from './change-points.js';

/** Gives whole numbers below a limit. The same seed gives the same numbers everywhere. */
export type Random = (limit: number) => number;

export function seededRandom(seed: string): Random {
  let count = 0;
  return (limit) =>
    createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32LE() % limit;
}

/**
 * Change points take effect in order, and each counts steps from the one before. A client that turns up
 * later gets a random priority then. So does the clock if it `mayWait`, and it drops after each wait.
 */
export function byPriority(
  random: Random,
  clients: number,
  points: readonly ChangePoint[],
  mayWait = false,
): Chooser {
  const order: number[] = [];
  const admit = (client: number): unknown => order.splice(random(order.length + 1), 0, client);
  const drop = (client: number): unknown => order.push(...order.splice(order.indexOf(client), 1));
  for (let client = 0; client < clients; client++) admit(client);
  const latest: Step[] = [];
  let [next, passed] = [0, 0];
  const highest = (ready: readonly Step[]): Step =>
    ready.reduce((a, b) => (order.indexOf(a.client) < order.indexOf(b.client) ? a : b));
  return (offered) => {
    const ready = mayWait ? offered : offered.filter(({ client }) => client !== CLOCK);
    for (const { client } of ready) if (!order.includes(client)) admit(client);
    let step = highest(ready);
    const point = points[next];
    if (point?.kind === kindOf(step, latest[step.client]).name && passed++ === point.after) {
      [next, passed] = [next + 1, 0];
      drop(step.client);
      step = highest(ready);
    }
    if (step.client === CLOCK) drop(CLOCK);
    return (latest[step.client] = step);
  };
}
