/** System calls about clocks, sleeps and the CPU time of processes. */
import { HZ } from '../../drivers/api/system.js';
import type { Nanoseconds } from '../../guest/index.js';
import { CLOCK_MONOTONIC, CLOCK_REALTIME } from '../../user/abi.js';
import { getLongs, putInts, putLongs } from '../memory/user-access.js';
import { type CpuTime, putUsage } from '../process/cpu-time.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { SystemCalls } from './numbers.js';

const SECOND = 1_000_000_000n;
/** `times` counts in hundredths of a second. */
const TICK: Nanoseconds = 10e6;
const TIMER_ABSTIME = 1;
const Rusage = { SELF: 0, CHILDREN: -1, THREAD: 1 } as const;

const Clock = {
  REALTIME: CLOCK_REALTIME,
  MONOTONIC: CLOCK_MONOTONIC,
  PROCESS_CPUTIME_ID: 2,
  THREAD_CPUTIME_ID: 3,
  MONOTONIC_RAW: 4,
  REALTIME_COARSE: 5,
  MONOTONIC_COARSE: 6,
  BOOTTIME: 7,
  TAI: 11,
} as const;
/** A negative id names a process's CPU-time clock: its pid inverted, above three bits for the kind. */
const CpuClock = { PID_SHIFT: 3, KIND_MASK: 3, USER_ONLY: 1, NONE: 3 } as const;

const total = ({ user, system }: CpuTime): bigint => BigInt(user + system);

function readCpuClock(caller: Task, clock: number): bigint {
  const pid = ~(clock >> CpuClock.PID_SHIFT);
  const kind = clock & CpuClock.KIND_MASK;
  const task = pid === 0 ? caller : caller.kernel.tasks.find(pid);
  if (!task || kind === CpuClock.NONE) return fail('EINVAL');
  const time = task.cpuAccount.own;
  return kind === CpuClock.USER_ONLY ? BigInt(time.user) : total(time);
}

/** In nanoseconds, of which a date has more than a number holds exactly. */
function readClock(task: Task, clock: number): bigint {
  switch (clock) {
    case Clock.REALTIME:
    case Clock.REALTIME_COARSE:
    case Clock.TAI:
      return task.kernel.wallClock;
    case Clock.MONOTONIC:
    case Clock.MONOTONIC_RAW:
    case Clock.MONOTONIC_COARSE:
    case Clock.BOOTTIME:
      return BigInt(task.kernel.now);
    case Clock.PROCESS_CPUTIME_ID:
    case Clock.THREAD_CPUTIME_ID:
      return total(task.cpuAccount.own);
    default:
      return clock < 0 ? readCpuClock(task, clock) : fail('EINVAL');
  }
}

function* getTimespec(task: Task, from: number): Work<bigint> {
  const [seconds = 0, nanoseconds = 0] = yield* getLongs(task, from, 2);
  if (seconds < 0 || nanoseconds < 0 || nanoseconds >= SECOND) fail('EINVAL');
  return BigInt(seconds) * SECOND + BigInt(nanoseconds);
}

/** Seconds, and the rest in units of so many nanoseconds. */
function* putTime(task: Task, to: number, time: bigint, unit = 1n): Work<number> {
  yield* putLongs(task, to, [time / SECOND, (time % SECOND) / unit].map(Number));
  return 0;
}

/** With `clock`, the request is the time on that clock at which to wake. */
function* sleep(task: Task, request: number, clock?: number): Work<number> {
  const time =
    (yield* getTimespec(task, request)) - (clock === undefined ? 0n : readClock(task, clock));
  return (yield* task.kernel.scheduler.sleepFor(task, Number(time), true)) > 0 ? fail('EINTR') : 0;
}

/** `poll` and `select` serve only as sleeps, with no descriptors. `pause` is one with no timeout. */
function* sleepInPoll(task: Task, descriptors: number, timeout: number): Work<number> {
  if (descriptors !== 0) fail('ENOSYS');
  if (timeout !== 0) {
    yield* sleep(task, timeout);
    return yield* putTime(task, timeout, 0n);
  }
  while (!task.signal) yield* task.kernel.scheduler.sleep(task, { interruptible: true });
  return fail('EINTR');
}

export const timeCalls: SystemCalls = {
  nanosleep: (task, request) => sleep(task, request),
  ppoll: (task, _descriptors, count, timeout) => sleepInPoll(task, count, timeout),
  pselect6: (task, count, _read, _write, _except, timeout) => sleepInPoll(task, count, timeout),

  clock_nanosleep(task, clock, flags, request) {
    // A process with one thread uses no CPU time while it sleeps, so it would never wake.
    if (clock < 0 || clock === Clock.PROCESS_CPUTIME_ID || clock === Clock.THREAD_CPUTIME_ID)
      fail('EINVAL');
    readClock(task, clock);
    return sleep(task, request, flags & TIMER_ABSTIME ? clock : undefined);
  },

  clock_gettime: (task, clock, to) => putTime(task, to, readClock(task, clock)),

  clock_getres(task, clock, to) {
    readClock(task, clock);
    const isCoarse = clock === Clock.REALTIME_COARSE || clock === Clock.MONOTONIC_COARSE;
    return to === 0 ? 0 : putTime(task, to, isCoarse ? SECOND / BigInt(HZ) : 1n);
  },

  *clock_settime(task, clock, from) {
    if (clock !== Clock.REALTIME) fail('EINVAL');
    task.kernel.wallClock = yield* getTimespec(task, from);
    return 0;
  },

  *gettimeofday(task, to, zone) {
    if (zone !== 0) yield* putInts(task, zone, [0, 0]);
    return to === 0 ? 0 : yield* putTime(task, to, task.kernel.wallClock, 1000n);
  },

  *times(task, to) {
    const { own, children } = task.cpuAccount;
    const ticks = (time: Nanoseconds): number => Math.floor(time / TICK);
    if (to !== 0)
      yield* putLongs(task, to, [own.user, own.system, children.user, children.system].map(ticks));
    return ticks(task.kernel.now);
  },

  *getrusage(task, who, to) {
    if (who !== Rusage.SELF && who !== Rusage.THREAD && who !== Rusage.CHILDREN) fail('EINVAL');
    yield* putUsage(task, to, task.cpuAccount[who === Rusage.CHILDREN ? 'children' : 'own']);
    return 0;
  },
};
