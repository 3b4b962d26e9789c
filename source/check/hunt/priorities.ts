/**
 * Schedules by seeded priorities, after PCT (Burckhardt et al., 2010): the client with the highest
 * priority runs, and at a few random steps the running client drops to the lowest.
 *
 * PCT draws those steps evenly from all steps. Then a flag that is written once is hardly ever hit
 * beside a buffer that is written a hundred times. So a kind of step is drawn first, such as "write
 * busy", and then which step of that kind.
 */
import type { Chooser, Step } from '../../../kernel/schedule.js';
import type { Random } from './random.js';

interface Kind {
  readonly example: Step;
  /** The most steps of this kind that one client has taken in one schedule. */
  count: number;
}

/** The running client drops at the step of this kind that comes after so many others of its own. */
interface ChangePoint {
  readonly kind: string;
  readonly after: number;
}

function kindOf({ action, subject, site }: Step): string {
  if (action !== 'call') return `${action} ${subject.name}`;
  return site ? 'kernel call' : 'system call';
}

/** The kinds of step that a driver has been seen to take. */
export class StepCensus {
  private readonly kinds = new Map<string, Kind>();

  /** Takes the steps that were chosen in one schedule. */
  add(steps: readonly Step[]): void {
    const counts = new Map<string, number>();
    for (const step of steps) {
      const name = kindOf(step);
      const count = (counts.get(step.client + name) ?? 0) + 1;
      counts.set(step.client + name, count);
      const kind = this.kinds.get(name) ?? { example: step, count };
      kind.count = Math.max(kind.count, count);
      this.kinds.set(name, kind);
    }
  }

  /** Draws from the kinds that `matters` admits, or from all if it admits none. */
  draw(random: Random, matters: (step: Step) => boolean): ChangePoint {
    const all = [...this.kinds];
    const admitted = all.filter(([, { example }]) => matters(example));
    const pool = admitted.length > 0 ? admitted : all;
    const [kind, { count }] = pool[random(pool.length)]!;
    return { kind, after: random(count) };
  }
}

/** Change points take effect in order, and each counts steps from the one before. */
export function byPriority(
  random: Random,
  clients: number,
  points: readonly ChangePoint[],
): Chooser {
  const order: number[] = [];
  for (let client = 0; client < clients; client++) order.splice(random(client + 1), 0, client);
  let [next, passed] = [0, 0];
  const highest = (ready: readonly Step[]): Step =>
    ready.reduce((a, b) => (order.indexOf(a.client) < order.indexOf(b.client) ? a : b));
  return (ready) => {
    const step = highest(ready);
    const point = points[next];
    if (point?.kind !== kindOf(step) || passed++ < point.after) return step;
    [next, passed] = [next + 1, 0];
    order.push(...order.splice(order.indexOf(step.client), 1));
    return highest(ready);
  };
}
