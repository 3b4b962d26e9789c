import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { Cpu } from './cpu.js';

const POLL_TIME = 100e3;

/** A CPU that is told to go offline first finishes what it does in the kernel. */
function* untilSettled(task: Task, cpu: Cpu): Work {
  while (!cpu.online && cpu.hart.status !== 'stopped') {
    yield* task.kernel.scheduler.sleepFor(task, POLL_TIME, false);
  }
}

/** Starts or stops a CPU. The last one cannot be stopped. */
export function* setOnline(task: Task, cpu: Cpu, online: boolean): Work {
  yield* untilSettled(task, cpu);
  if (online === cpu.online) return;
  if (online) return cpu.start();
  if (task.kernel.scheduler.onlineCpus.length === 1) fail('EBUSY');
  cpu.online = false;
  cpu.mustSwitch = true;
  cpu.interrupt();
  yield* untilSettled(task, cpu);
  task.kernel.log.print('notice', `CPU${cpu.hart.id}: off`);
}
