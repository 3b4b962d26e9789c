import { PAGE_SIZE } from '../../../machine/board.js';
import { CPU_MODEL } from '../../../machine/device-tree.js';
import { EINVAL } from '../../drivers/api/errno.js';
import { HZ, type task_struct } from '../../drivers/api/system.js';
import type { Nanoseconds } from '../../guest/index.js';
import { Cost } from '../costs.js';
import { cyclesIn } from '../cpu/scheduler.js';
import { checkTaskListWalk } from '../locks/lock-checks.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { Task } from '../process/task.js';
import { SWITCH, type Work } from '../work.js';
import { type KernelCalls, object, pointer, wrongArgument } from './kernel-calls.js';

const [MICROSECOND, MILLISECOND, SECOND] = [1e3, 1e6, 1e9];
/** A long delay is cut into pieces, so that the CPU takes its interrupts meanwhile. */
const DELAY_PIECE = 100 * MICROSECOND;

/** The string properties of each CPU's node in the board's device tree, but for its ISA. */
const CPU_PROPERTIES = {
  compatible: CPU_MODEL,
  device_type: 'cpu',
  status: 'okay',
  'mmu-type': 'riscv,sv39',
};

const describeTask = ({ pid, comm }: Task): task_struct => ({ pid, comm });

const duration = (amount: number, unit: Nanoseconds): Nanoseconds =>
  Number.isFinite(amount) && amount >= 0
    ? amount * unit
    : wrongArgument('a time from 0 up', amount);

/** Returns the milliseconds that were left. Like Linux's, it lasts at least until the next jiffy. */
function* sleep(call: DriverCall, milliseconds: number, interruptible: boolean): Work<number> {
  const { kernel, task } = call;
  const time = Math.max(duration(milliseconds, MILLISECOND), SECOND / HZ);
  call.mightSleep();
  const left = yield* kernel.scheduler.sleepFor(task, time, interruptible);
  if (left === 0) call.watchdog.reset();
  return Math.ceil(left / MILLISECOND);
}

function* delay(call: DriverCall, time: Nanoseconds): Work {
  for (let left = time; left > 0; left -= DELAY_PIECE) {
    const piece = Math.min(left, DELAY_PIECE);
    call.step(piece / MICROSECOND);
    call.watchdog.noteDelay(piece / MICROSECOND);
    yield cyclesIn(piece) + call.takeCycles();
  }
}

function* reschedule(call: DriverCall, isTime: boolean): Work {
  call.mightSleep();
  call.watchdog.noteYield();
  call.onYield?.();
  if (isTime) yield SWITCH;
}

export const systemCalls = {
  utsname: ({ kernel }) => ({ ...kernel.names }),
  si_meminfo: ({ kernel: { pages } }) => ({
    totalram: pages.totalPages,
    freeram: pages.freePages,
    mem_unit: PAGE_SIZE,
  }),

  num_online_cpus: ({ kernel }) => kernel.scheduler.onlineCpus.length,
  num_present_cpus: ({ kernel }) => kernel.scheduler.cpus.length,
  num_possible_cpus: ({ kernel }) => kernel.scheduler.cpus.length,
  smp_processor_id: ({ kernel }) => kernel.scheduler.cpu.hart.id,

  of_get_cpu_node: ({ kernel }, cpu) =>
    kernel.scheduler.cpus[cpu] ? { full_name: `cpu@${cpu}` } : null,
  of_property_read_string({ kernel }, node, name, out) {
    const properties = Object.entries({ ...CPU_PROPERTIES, ...kernel.revision.builtinIsa });
    const value = node && new Map(properties).get(name);
    if (!value) return -EINVAL;
    pointer(out).value = value;
    return 0;
  },
  /** The tree never changes, so its nodes need no counting. */
  of_node_put: () => {},

  get_current: ({ task }) => describeTask(task),
  *for_each_process(call) {
    checkTaskListWalk(call);
    const tasks = call.kernel.tasks.all.map(describeTask);
    yield tasks.length * Cost.visitTask;
    return tasks;
  },
  rcu_read_lock: ({ task }) => void task.atomicDepth++,
  rcu_read_unlock(call) {
    if (call.task.atomicDepth > 0) call.task.atomicDepth--;
    else call.warn('rcu_read_unlock without rcu_read_lock');
  },
  signal_pending(call, task) {
    const found = call.kernel.tasks.find(object(task, 'a task').pid);
    return Boolean(found?.signal) || (found === call.task && call.isInterrupted);
  },

  get_jiffies_64: ({ kernel }) =>
    kernel.revision.initialJiffies + Math.floor((kernel.now / SECOND) * HZ),
  ktime_get_ns: ({ kernel }) => kernel.now,
  ktime_get_boottime_seconds: ({ kernel }) => Math.floor(kernel.now / SECOND),
  ktime_get_real_seconds: ({ kernel }) => Number(kernel.wallClock / BigInt(SECOND)),

  *msleep(call, milliseconds) {
    yield* sleep(call, milliseconds, false);
  },
  msleep_interruptible: (call, milliseconds) => sleep(call, milliseconds, true),
  mdelay: (call, milliseconds) => delay(call, duration(milliseconds, MILLISECOND)),
  udelay: (call, microseconds) => delay(call, duration(microseconds, MICROSECOND)),
  schedule: (call) => reschedule(call, true),
  cond_resched: (call) => reschedule(call, call.kernel.scheduler.cpu.mustSwitch),

  get_random_u32: ({ kernel }) => kernel.random.next(),
} satisfies Partial<KernelCalls>;
