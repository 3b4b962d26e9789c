/** Finds waits that can never end, by following who holds what each task waits for. */
import { DriverBug, placeOf } from '../modules/faults.js';
import type { Task } from '../process/task.js';
import type { Request } from './lock.js';

/** The holds that lead from a request to a task for which `isEnd` holds. */
function findChain(
  request: Request,
  isEnd: (task: Task) => boolean,
  seen = new Set<Task>(),
): Request[] | undefined {
  for (const hold of request.lock.hasOwner ? request.lock.holders : []) {
    const { task } = hold;
    if (isEnd(task)) return [hold];
    if (seen.has(task) || !task.waitingFor) continue;
    const rest = findChain(task.waitingFor, isEnd, seen.add(task));
    if (rest) return [hold, ...rest];
  }
  return undefined;
}

function deadlock(request: Request, chain: readonly Request[], ending = ''): DriverBug {
  const steps = chain.map(({ task, lock, claim }, index) => {
    const waiter = chain[index - 1]?.task ?? request.task;
    const holder = task === waiter ? 'it already took' : `pid ${task.pid} took`;
    const wait = `pid ${waiter.pid} waits for ${lock.label} at ${placeOf(waiter.waitingFor!.claim.site)}`;
    return `${wait}, which ${holder} at ${placeOf(claim.site)}`;
  });
  return new DriverBug(steps.join('; ') + ending, 'deadlock');
}

const findCycle = (request: Request): Request[] | undefined =>
  findChain(request, (task) => task === request.task);

/** For a task that is about to wait. Anyone may raise a semaphore, so a cycle through one may yet open. */
export function checkForCycle(request: Request): void {
  const cycle = findCycle(request);
  if (cycle?.every(({ lock }) => lock.kind !== 'semaphore')) throw deadlock(request, cycle);
}

/** For a task that has waited suspiciously long. */
export function checkLongWait(request: Request): void {
  const cycle = findCycle(request);
  if (cycle) throw deadlock(request, cycle);
  const abandoned = findChain(request, ({ state }) => state === 'zombie');
  if (abandoned) throw deadlock(request, abandoned, ' and never released before it ended');
  if (request.lock.kind !== 'spinlock') return;

  const { cpus } = request.task.kernel.scheduler;
  const isAway = (task: Task): boolean =>
    !task.visit || !cpus.some(({ current }) => current === task);
  const away = findChain(request, isAway);
  if (away) throw deadlock(request, away, ' and kept when it slept or returned');
}
