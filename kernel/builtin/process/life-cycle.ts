/** How processes begin and end. */
import { Register } from '../../../machine/isa/formats.js';
import { Cost } from '../costs.js';
import { Oops } from '../modules/faults.js';
import { fail, SWITCH, type Work } from '../work.js';
import { INIT_PID, type Task } from './task.js';

/** Makes a copy of a task, in which the system call returns 0. It runs once it is woken. */
export function* fork(original: Task, parent: Task): Work<Task> {
  yield Cost.fork + original.space.residentPages * Cost.page;
  const space = original.space.clone();
  let child!: Task;
  space.filledBy(() => (child = original.kernel.tasks.add(space)));
  child.frame.copyFrom(original.frame);
  child.frame.set(Register.a0, 0);
  child.parent = parent;
  child.comm = original.comm;
  child.group = original.group;
  child.nice = original.nice;
  child.runtime = original.runtime;
  child.workingFolder = original.workingFolder;
  child.ignoredSignals = new Set(original.ignoredSignals);
  child.descriptors = original.descriptors.clone();
  return child;
}

/** Frees all that a task has and leaves a zombie, which is never run again. */
export function* exit(task: Task, waitStatus: number): Work<never> {
  const { tasks, scheduler } = task.kernel;
  if (task.pid === INIT_PID) throw new Error('Attempted to kill init!');
  // The signal has done its work, and must not cut short a wait in a driver's release.
  task.signal = 0;
  for (const fd of task.descriptors.numbers()) {
    try {
      yield* task.descriptors.close(task, fd);
    } catch (error) {
      if (!(error instanceof Oops)) throw error;
    }
  }
  yield Cost.exit;

  scheduler.cpu.useTable();
  task.space.table.destroy();
  task.frame.free();
  const init = tasks.find(INIT_PID)!;
  for (const orphan of tasks.childrenOf(task)) {
    orphan.parent = init;
    init.childEnded.wakeAll();
  }
  task.state = 'zombie';
  task.waitStatus = waitStatus;
  task.parent!.childEnded.wakeAll();
  for (;;) yield SWITCH;
}

/** Removes a child that has ended. Without `block`, gives nothing if all of them still run. */
export function* reap(
  task: Task,
  matches: (child: Task) => boolean,
  block: boolean,
): Work<Task | undefined> {
  const { tasks } = task.kernel;
  const findZombie = (): Task | undefined => {
    const children = tasks.childrenOf(task).filter(matches);
    if (children.length === 0) fail('ECHILD');
    return children.find(({ state }) => state === 'zombie');
  };
  if (block) yield* task.childEnded.until(task, findZombie);
  const zombie = findZombie();
  if (!zombie) return undefined;
  task.cpuAccount.addChild(zombie.cpuAccount);
  tasks.remove(zombie);
  return zombie;
}
