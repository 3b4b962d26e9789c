/** Explains why tasks in a driver make no progress, from its locks and from where each task is. */
import type { CallSite } from '../guest/driver.js';
import { type Fault, type LockWait, placeOf } from '../guest/fault.js';
import type { Nanoseconds } from '../guest/index.js';
import { HANG_ADVICE } from '../guest/waits.js';
import type { BusyCall } from './busy-calls.js';
import { isSpinning, type LockClaim, type LockTracker } from './lock-tracker.js';

/** A task that has the driver's code on its stack. */
export interface TaskInDriver {
  readonly pid: number;
  /** Whether it has a CPU at this moment. */
  readonly running: boolean;
  /** One of the driver's own threads, which may rightly stay in it for ever. */
  readonly isDriverThread: boolean;
  /** Whether it serves no process, as when it runs a work item or a timer. */
  readonly isKernelThread?: boolean;
  /** Whether it is in a sleep that a signal would end. */
  readonly interruptible?: boolean;
  readonly backtrace: readonly CallSite[];
  /** The kernel function that the driver has called, if the task is in one. */
  readonly callee?: string;
  /** Of a running task: the values of its registers, which only serve to be compared. */
  readonly registers?: string;
  /** Calls the listener whenever the task offers its CPU to others, until the result is called. */
  readonly watchYields?: (listener: () => void) => () => void;
}

/** A kernel can release a lock unseen, so a wait counts only once it has lasted this long. */
const MIN_WAIT: Nanoseconds = 2e6;

/** One wait, and the hold that is in its way. */
interface WaitEdge {
  readonly wait: LockClaim;
  readonly hold?: LockClaim;
}

/** The waits that lead from `path` back into itself. */
function findCycle(
  locks: LockTracker,
  waits: ReadonlyMap<number, LockClaim>,
  wait: LockClaim,
  path: readonly WaitEdge[] = [],
): WaitEdge[] | undefined {
  const start = path.findIndex((edge) => edge.wait === wait);
  if (start >= 0) return path.slice(start);
  for (const hold of locks.holdsOn(wait.lock)) {
    const next = waits.get(hold.pid);
    const cycle = next && findCycle(locks, waits, next, [...path, { wait, hold }]);
    if (cycle) return cycle;
  }
  return undefined;
}

function anyCycle(locks: LockTracker, waits: readonly LockClaim[]): WaitEdge[] | undefined {
  if (waits.length === 0) return undefined;
  const byPid = new Map(waits.map((wait) => [wait.pid, wait]));
  for (const wait of waits) {
    const cycle = findCycle(locks, byPid, wait);
    if (cycle) return cycle;
  }
  return undefined;
}

function describeEdge({ wait, hold }: WaitEdge): string {
  const waiting = `pid ${wait.pid} waits for ${wait.lockClass.name} at ${placeOf(wait.site)}`;
  if (!hold) return `${waiting}, which nobody raises`;
  const holder = hold.pid === wait.pid ? 'it already took' : `pid ${hold.pid} took`;
  return `${waiting}, which ${holder} at ${placeOf(hold.site)}`;
}

function deadlock(edges: readonly WaitEdge[], tasks: readonly TaskInDriver[], ending = ''): Fault {
  const { pid, site } = edges[0]!.wait;
  const cycle = edges.map(({ wait, hold }): LockWait => ({
    lock: wait.lockClass.name,
    waiter: { pid: wait.pid, site: wait.site },
    holder: hold && { pid: hold.pid, site: hold.site },
  }));
  return {
    kind: 'deadlock',
    message: `Deadlock: ${edges.map(describeEdge).join('; ')}${ending}`,
    backtrace: tasks.find((task) => task.pid === pid)?.backtrace ?? [site],
    cycle,
  };
}

const locksHeldBy = (locks: LockTracker, pid: number): string[] =>
  locks.statistics().flatMap(({ name, holders }) => (holders.includes(pid) ? name : []));

/** `busyFor` is how long the task has been seen to keep its CPU. */
function hang(locks: LockTracker, task: TaskInDriver, busyFor?: Nanoseconds): Fault {
  const { pid, running, callee, backtrace } = task;
  const what = running
    ? 'runs in the driver without end'
    : `waits in ${callee ? `${callee}()` : 'the driver'} without end`;
  const held = locksHeldBy(locks, pid);
  const holding = held.length > 0 ? `, and holds ${held.join(' and ')}` : '';
  const time = busyFor ? ` It has kept its CPU for ${busyFor / 1e9} s.` : '';
  const message = `Hang: pid ${pid} ${what}${holding}.${time} ${HANG_ADVICE}`;
  return { kind: 'hang', message, backtrace };
}

/** Finds a cycle of waits that nothing can break. It is cheap enough to call while the guest runs. */
export function findDeadlock(
  locks: LockTracker,
  now: Nanoseconds,
  tasks: () => readonly TaskInDriver[],
): Fault | undefined {
  // Anyone may raise a semaphore, and a reader may yet be let in beside the other readers.
  const isCertain = (wait: LockClaim): boolean =>
    wait.mode !== 'counted' && now - wait.since >= MIN_WAIT && locks.isBlocked(wait);
  const cycle = anyCycle(locks, locks.waits().filter(isCertain));
  return cycle && deadlock(cycle, tasks());
}

/**
 * Finds the root cause in a guest that is known to be stuck. `busy` is the call that was seen to
 * keep its CPU, if there is one.
 */
export function explainStall(
  locks: LockTracker,
  tasks: readonly TaskInDriver[],
  busy?: BusyCall,
): Fault | undefined {
  const waits = locks.waits();
  const waitOf = (pid?: number): LockClaim | undefined => waits.find((wait) => wait.pid === pid);
  const cycle = anyCycle(locks, waits);
  if (cycle) return deadlock(cycle, tasks);

  const rank = ({ pid, isDriverThread, running, interruptible }: TaskInDriver): number =>
    (isDriverThread ? 4 : 0) + (waitOf(pid) ? 0 : running ? 1 : interruptible ? 3 : 2);
  const task = busy?.task ?? tasks.toSorted((a, b) => rank(a) - rank(b))[0];
  const chain: WaitEdge[] = [];
  for (let wait = waitOf(task?.pid); wait; wait = waitOf(chain.at(-1)?.hold?.pid)) {
    chain.push({ wait, hold: locks.holdsOn(wait.lock)[0] });
  }
  if (chain.length === 0) return task && hang(locks, task, busy?.limit);

  const { wait, hold } = chain.at(-1)!;
  if (!hold) return deadlock(chain, tasks);
  const holder = tasks.find(({ pid }) => pid === hold.pid);
  if (!holder) return deadlock(chain, tasks, ' and kept when it left the driver');
  if (isSpinning(wait.lockClass.kind) && !holder.running)
    return deadlock(chain, tasks, ' and kept when it slept');
  return hang(locks, holder);
}

/**
 * The first of the processes in the driver, if all of them only wait for an event such as new data.
 * They sleep interruptibly, hold no lock, and wait for none but a semaphore that nobody has taken.
 */
export function findWaiter(
  locks: LockTracker,
  tasks: readonly TaskInDriver[],
): TaskInDriver | undefined {
  const processes = tasks.filter((task) => !task.isKernelThread);
  const blocked = locks.waits().filter(({ lock }) => locks.holdsOn(lock).length > 0);
  const onlyWaits = ({ pid, interruptible }: TaskInDriver): boolean =>
    interruptible === true &&
    locksHeldBy(locks, pid).length === 0 &&
    !blocked.some((wait) => wait.pid === pid);
  return processes.every(onlyWaits) ? processes[0] : undefined;
}
