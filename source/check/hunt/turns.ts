import type { Step } from '../../../kernel/guest/schedule.js';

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
