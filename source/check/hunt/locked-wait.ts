import { type Fault, placeOf } from '../../../kernel/guest/fault.js';
import type { Step } from '../../../kernel/guest/schedule.js';

/** The steps of a client's last system call, the first of which is that call. */
function lastCallOf(steps: readonly Step[], client: number): Step[] {
  const own = steps.filter((step) => step.client === client);
  return own.slice(
    Math.max(
      0,
      own.findLastIndex(({ site }) => !site),
    ),
  );
}

/**
 * In a run that ended with clients waiting: a write that cannot get the lock that a read sleeps with, or
 * the other way round. It is only a warning, since the sleeper may be waiting for a device instead.
 */
export function lockedWaitIn(steps: readonly Step[]): Fault[] {
  const calls = [...new Set(steps.map(({ client }) => client))]
    .map((client) => lastCallOf(steps, client))
    .filter(([call]) => ['read', 'write'].includes(call!.subject.name));
  return calls.flatMap((waiter) => {
    const ask = waiter.at(-1)!;
    const [waiting, lock] = [waiter[0]!.subject.name, ask.subject.name];
    return calls.flatMap((holder): Fault | [] => {
      const sleeping = holder[0]!.subject.name;
      const take = holder.findLast(({ subject }) => subject === ask.subject);
      if (ask.action !== 'ask' || take?.action !== 'take' || sleeping === waiting) return [];
      return {
        kind: 'warning',
        message: `A ${sleeping} sleeps while it holds ${lock}, so the ${waiting} that could wake it waits for ever at ${placeOf(ask.site!)}. Release ${lock} before the wait`,
        backtrace: [holder.at(-1)!.site!],
        related: [{ role: 'taken', site: take.site! }],
      };
    });
  });
}
