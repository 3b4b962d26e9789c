import type { Kernel } from '../kernel.js';
import type { AddressSpace } from '../memory/address-space.js';
import { fail } from '../work.js';
import { Task } from './task.js';

const PID_LIMIT = 32768;
/** Keeps a fork bomb from slowing the host. */
const MAX_TASKS = 4096;

/** Every process, zombies included, oldest first. */
export class TaskList {
  /** How many there have been since boot. */
  created = 0;
  private readonly byPid = new Map<number, Task>();
  private lastPid = 0;

  constructor(private readonly kernel: Kernel) {}

  get all(): Task[] {
    return [...this.byPid.values()];
  }

  find(pid: number): Task | undefined {
    return this.byPid.get(pid);
  }

  childrenOf(parent: Task): Task[] {
    return this.all.filter((task) => task.parent === parent);
  }

  add(space: AddressSpace): Task {
    if (this.byPid.size >= MAX_TASKS) fail('EAGAIN');
    do this.lastPid = (this.lastPid % (PID_LIMIT - 1)) + 1;
    while (this.byPid.has(this.lastPid));
    const task = new Task(this.kernel, this.lastPid, space);
    this.byPid.set(task.pid, task);
    this.created++;
    return task;
  }

  remove(task: Task): void {
    this.byPid.delete(task.pid);
  }
}
