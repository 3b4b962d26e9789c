/** A schedule written down, so that it can be followed again. */
import { type Chooser, CLOCK, type Step } from '../../../kernel/guest/schedule.js';

/** One client runs until it has been chosen so many times in all, or cannot go on. */
export interface Slice {
  readonly client: number;
  readonly until: number;
}

export type Schedule = readonly Slice[];

/** Adds the chooser's choices to `schedule`. A switch that was the only way on is left out. */
export function recording(choose: Chooser, schedule: Slice[]): Chooser {
  const taken: number[] = [];
  return (ready) => {
    const step = choose(ready);
    const { client } = step;
    const slice = { client, until: (taken[client] = (taken[client] ?? 0) + 1) };
    if (schedule.at(-1)?.client === client) schedule[schedule.length - 1] = slice;
    else if (ready.length > 1) schedule.push(slice);
    return step;
  };
}

/** After the last slice each client runs while it can, and those that the schedule leaves out run last. */
export function following(schedule: Schedule): Chooser {
  const taken: number[] = [];
  const rest = [...schedule];
  let latest: number | undefined;
  return (ready) => {
    const stepOf = (wanted?: number): Step | undefined =>
      ready.find(({ client }) => client === wanted);
    const isOver = ({ client, until }: Slice): boolean =>
      (taken[client] ?? 0) >= until || !stepOf(client);
    while (ready.length > 1 && rest[0] && isOver(rest[0])) rest.shift();
    const others = [latest, ...schedule.map(({ client }) => client)];
    const preferred = [rest[0]?.client, ...others.filter((client) => client !== CLOCK)];
    const step = stepOf(preferred.find(stepOf)) ?? ready[0]!;
    latest = step.client;
    taken[latest] = (taken[latest] ?? 0) + 1;
    return step;
  };
}

/** The shortest start of a schedule that makes the same choices. A driver's threads would fill a token. */
export function shortened(
  schedule: Schedule,
  offers: readonly (readonly Step[])[],
  chosen: readonly Step[],
): Schedule {
  for (let length = 1; length < schedule.length; length++) {
    const choose = following(schedule.slice(0, length));
    if (offers.every((ready, index) => choose(ready) === chosen[index]))
      return schedule.slice(0, length);
  }
  return schedule;
}

/** Steps of one client with none of another's between them. */
interface Turn<Each> {
  readonly client: number;
  readonly steps: Each[];
  /** Whether it goes on from an earlier turn. */
  readonly resumes: boolean;
}

export function turnsOf<Each extends Step>(steps: readonly Each[]): Turn<Each>[] {
  const turns: Turn<Each>[] = [];
  const started = new Set<number>();
  for (const step of steps) {
    const { client } = step;
    if (turns.at(-1)?.client !== client)
      turns.push({ client, steps: [], resumes: started.has(client) });
    turns.at(-1)!.steps.push(step);
    started.add(client);
  }
  return turns;
}

/** The driver's steps before which another client was let in. */
export const interruptedSteps = (steps: readonly Step[]): Step[] =>
  turnsOf(steps).flatMap(
    (turn) => (turn.resumes && turn.steps.find(({ action }) => action !== 'call')) || [],
  );
