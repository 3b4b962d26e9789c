/** System calls that start, steer and end processes. */
import { Register } from '../../../machine/isa/formats.js';
import {
  AT_FDCWD,
  CLONE_PARENT,
  LAST_SIGNAL,
  PR_SET_NAME,
  PRIO_PROCESS,
  SIG_DFL,
  SIG_IGN,
  SIGKILL,
  WNOHANG,
} from '../../user/abi.js';
import { Cost } from '../costs.js';
import { resolvePath } from '../fs/paths.js';
import { RamFile } from '../fs/ram-file.js';
import { getLongs, getString, putInts, putLongs } from '../memory/user-access.js';
import { putUsage } from '../process/cpu-time.js';
import { COMM_LENGTH, loadProgram, startProgram } from '../process/exec.js';
import { exit, fork, reap } from '../process/life-cycle.js';
import { INIT_PID, sendSignal, type Task } from '../process/task.js';
import { fail, statusOf, SWITCH, type Work } from '../work.js';
import type { SystemCall, SystemCalls } from './numbers.js';

const Clone = {
  SIGNAL: 0xff,
  PARENT: CLONE_PARENT,
  CHILD_CLEARTID: 0x20_0000,
  CHILD_SETTID: 0x100_0000,
} as const;
/** Any other flag would share something with the child, as a thread does. */
const KNOWN_CLONE_FLAGS = Object.values(Clone).reduce((all, bits) => all | bits, 0);
const MAX_ARGV_BYTES = 128 * 1024;
const [MIN_NICE, MAX_NICE] = [-20, 19];

const taskOf = (caller: Task, pid: number): Task =>
  pid === 0 ? caller : (caller.kernel.tasks.find(pid) ?? fail('ESRCH'));

/** What the first argument of `kill` and `wait4` means: one process, any, or a group. */
function selectedBy(caller: Task, pid: number): (task: Task) => boolean {
  if (pid > 0) return (task) => task.pid === pid;
  if (pid === -1) return (task) => task !== caller && task.pid !== INIT_PID;
  return (task) => task.group === (-pid || caller.group);
}

function* clone(
  task: Task,
  flags: number,
  stack: number,
  _parentTid: number,
  _tls: number,
  childTid: number,
): Work<number> {
  if (flags & ~KNOWN_CLONE_FLAGS) fail('ENOSYS');
  const child = yield* fork(task, flags & Clone.PARENT ? (task.parent ?? fail('EINVAL')) : task);
  if (stack !== 0) child.frame.set(Register.sp, stack);
  if (flags & Clone.CHILD_SETTID) yield* statusOf(() => putInts(child, childTid, [child.pid]));
  // A signal to the group may have come while the child was being made.
  child.signal ||= task.signal;
  task.kernel.scheduler.wake(child);
  return child.pid;
}

function* getStrings(task: Task, vector: number): Work<string[]> {
  const texts: string[] = [];
  for (let room = MAX_ARGV_BYTES; vector !== 0; vector += 8) {
    const [address] = yield* getLongs(task, vector, 1);
    if (!address) break;
    const text = yield* getString(task, address, MAX_ARGV_BYTES);
    if ((room -= text.length + 8) < 0) fail('E2BIG');
    texts.push(text);
  }
  return texts;
}

function* execve(task: Task, address: number, argv: number, environment: number): Work<number> {
  const { kernel, descriptors, space } = task;
  const { node = fail('ENOENT'), path } = yield* resolvePath(task, AT_FDCWD, address);
  if (!(node instanceof RamFile) || !(node.mode & 0o111)) fail('EACCES');
  const args = yield* getStrings(task, argv);
  const variables = yield* getStrings(task, environment);
  startProgram(task, loadProgram(kernel, node.bytes(), args, variables), path);
  kernel.scheduler.cpu.useTable(task.space.table);
  space.table.destroy();
  yield Cost.exec;
  for (const fd of descriptors.numbers()) {
    if (descriptors.get(fd).closeOnExec) yield* descriptors.close(task, fd);
  }
  return 0;
}

function kill(task: Task, pid: number, signal: number): number {
  if (signal < 0 || signal > LAST_SIGNAL) fail('EINVAL');
  const targets = task.kernel.tasks.all.filter(selectedBy(task, pid));
  for (const target of targets) sendSignal(target, signal);
  return targets.length > 0 ? 0 : fail('ESRCH');
}

const exitWith: SystemCall = (task, status) => exit(task, (status & 0xff) << 8);
const getpid: SystemCall = (task) => task.pid;
/** Every process is root's. */
const rootId: SystemCall = () => 0;

export const processCalls: SystemCalls = {
  clone,
  execve,
  kill,
  tgkill: (task, _group, pid, signal) => (pid > 0 ? kill(task, pid, signal) : fail('EINVAL')),
  exit: exitWith,
  exit_group: exitWith,
  getpid,
  gettid: getpid,
  set_tid_address: getpid,
  getppid: (task) => task.parent?.pid ?? 0,
  getpgid: (task, pid) => taskOf(task, pid).group,
  getuid: rootId,
  geteuid: rootId,
  getgid: rootId,
  getegid: rootId,

  *wait4(task, pid, status, options, usage) {
    const child = yield* reap(task, selectedBy(task, pid), !(options & WNOHANG));
    if (child && status !== 0) yield* putInts(task, status, [child.waitStatus]);
    if (child && usage !== 0) yield* putUsage(task, usage, child.cpuAccount.withChildren);
    return child?.pid ?? 0;
  },

  setpgid(task, pid, group) {
    if (group < 0) fail('EINVAL');
    const target = taskOf(task, pid);
    target.group = group || target.pid;
    return 0;
  },

  *prctl(task, option, name) {
    if (option !== PR_SET_NAME) fail('EINVAL');
    task.comm = (yield* getString(task, name)).slice(0, COMM_LENGTH);
    return 0;
  },

  /** The result counts down from 40 to 1, so that it cannot pass for an error. */
  getpriority: (task, which, pid) =>
    which === PRIO_PROCESS ? MAX_NICE + 1 - taskOf(task, pid).nice : fail('EINVAL'),

  setpriority(task, which, pid, nice) {
    if (which !== PRIO_PROCESS) fail('EINVAL');
    taskOf(task, pid).nice = Math.min(Math.max(nice, MIN_NICE), MAX_NICE);
    return 0;
  },

  *sched_yield() {
    yield SWITCH;
    return 0;
  },

  *rt_sigaction(task, signal, action, previous) {
    if (signal < 1 || signal > LAST_SIGNAL || (signal === SIGKILL && action !== 0)) fail('EINVAL');
    const before = task.ignoredSignals.has(signal) ? SIG_IGN : SIG_DFL;
    const [handler] = action === 0 ? [before] : yield* getLongs(task, action, 1);
    if (handler === SIG_IGN) task.ignoredSignals.add(signal);
    else if (handler === SIG_DFL) task.ignoredSignals.delete(signal);
    else fail('ENOSYS');
    if (previous !== 0) yield* putLongs(task, previous, [before, 0, 0]);
    return 0;
  },

  /** With no handlers to hold off, the mask stays empty. */
  *rt_sigprocmask(task, _how, _mask, previous) {
    if (previous !== 0) yield* putLongs(task, previous, [0]);
    return 0;
  },
};
