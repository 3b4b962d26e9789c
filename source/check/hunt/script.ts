/** A schedule written down, so that it can be followed again. */
import type { Chooser, Step } from '../../../kernel/guest/schedule.js';

/** One client runs until it has been chosen so many times in all, or cannot go on. */
export interface Stretch {
  readonly client: number;
  readonly until: number;
}

export type Script = readonly Stretch[];

/** Adds the chooser's choices to `script`. A switch that was the only way on is left out. */
export function recording(choose: Chooser, script: Stretch[]): Chooser {
  const taken: number[] = [];
  return (ready) => {
    const step = choose(ready);
    const { client } = step;
    const stretch = { client, until: (taken[client] = (taken[client] ?? 0) + 1) };
    if (script.at(-1)?.client === client) script[script.length - 1] = stretch;
    else if (ready.length > 1) script.push(stretch);
    return step;
  };
}

/** After the last stretch each client runs while it can, and those that the script leaves out run last. */
export function following(script: Script): Chooser {
  const taken: number[] = [];
  const rest = [...script];
  let latest: number | undefined;
  return (ready) => {
    const stepOf = (wanted?: number): Step | undefined =>
      ready.find(({ client }) => client === wanted);
    const isOver = ({ client, until }: Stretch): boolean =>
      (taken[client] ?? 0) >= until || !stepOf(client);
    while (ready.length > 1 && rest[0] && isOver(rest[0])) rest.shift();
    const preferred = [rest[0]?.client, latest, ...script.map(({ client }) => client)];
    const step = stepOf(preferred.find(stepOf)) ?? ready[0]!;
    latest = step.client;
    taken[latest] = (taken[latest] ?? 0) + 1;
    return step;
  };
}
