import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';

/** The tasks that sleep until something changes. */
export class WaitQueue {
  private readonly tasks = new Set<Task>();

  /** Sleeps until the condition holds, and returns without a yield after that. A signal is `EINTR`. */
  *until(task: Task, condition: () => unknown, interruptible = true): Work {
    while (!condition()) {
      if (interruptible && task.signal) fail('EINTR');
      this.tasks.add(task);
      yield* task.kernel.scheduler.sleep(task, { interruptible });
      this.tasks.delete(task);
    }
  }

  wakeAll(): void {
    for (const task of this.tasks) task.kernel.scheduler.wake(task);
  }
}
