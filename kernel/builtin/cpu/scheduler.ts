import { NANOSECONDS_PER_CYCLE } from '../../../machine/board.js';
import type { Nanoseconds } from '../../guest/index.js';
import { Cost } from '../costs.js';
import type { Task } from '../process/task.js';
import { SWITCH, type Work } from '../work.js';
import type { Cpu, Timer } from './cpu.js';

export const cyclesIn = (time: Nanoseconds): number => Math.ceil(time / NANOSECONDS_PER_CYCLE);

const TIME_SLICE = cyclesIn(4e6);
/** Each step of niceness makes a task's time count this much more, as on Linux. */
const NICE_FACTOR = 1.25;

interface SleepOptions {
  /** Whether a signal ends the sleep. */
  readonly interruptible: boolean;
  readonly timeout?: Nanoseconds;
}

/**
 * One run queue for all CPUs. The task that has had the least time runs next. Like the course's
 * Linux the kernel is not preemptible: a task loses its CPU only in user mode, or by sleeping.
 */
export class Scheduler {
  /** The CPU that runs the kernel at this moment. */
  cpu: Cpu;
  contextSwitches = 0;
  private readonly queue: Task[] = [];
  /** The runtime of the task chosen last. A woken task starts near it, so sleeping earns no credit. */
  private floor = 0;

  constructor(readonly cpus: readonly Cpu[]) {
    this.cpu = cpus[0]!;
  }

  get onlineCpus(): Cpu[] {
    return this.cpus.filter(({ online }) => online);
  }

  /** Makes a task runnable if it sleeps, and interrupts a CPU that should run it. */
  wake(task: Task): void {
    if (task.state !== 'sleeping' && task.state !== 'blocked') return;
    task.state = 'runnable';
    task.runtime = Math.max(task.runtime, this.floor - TIME_SLICE);
    this.queue.push(task);
    this.findCpuFor(task);
  }

  /** Sleeps until `wake` or the timeout. The caller must check what it waited for. */
  *sleep(task: Task, { interruptible, timeout }: SleepOptions): Work {
    if (interruptible && task.signal) return;
    const timer = timeout === undefined ? undefined : this.addTimer(task, timeout);
    task.state = interruptible ? 'sleeping' : 'blocked';
    yield SWITCH;
    // The timer may have moved, if its CPU went offline.
    if (timer) for (const cpu of this.cpus) cpu.timers.delete(timer);
    yield Cost.wakeUp;
  }

  /** Sleeps for a time. Returns what was left of it, if a signal came first. */
  *sleepFor(task: Task, time: Nanoseconds, interruptible: boolean): Work<Nanoseconds> {
    const end = task.kernel.now + time;
    yield Cost.timer;
    while (task.kernel.now < end && !(interruptible && task.signal)) {
      yield* this.sleep(task, { interruptible, timeout: end - task.kernel.now });
    }
    return Math.max(0, end - task.kernel.now);
  }

  /** Takes the current task off a CPU. If it can still run, it goes back in the queue. */
  deschedule(cpu: Cpu): void {
    const task = cpu.current!;
    task.runtime += (cpu.hart.clock.now - cpu.sliceStart) * NICE_FACTOR ** task.nice;
    task.cpuAccount.stop();
    cpu.current = undefined;
    if (task.state === 'runnable') this.queue.push(task);
  }

  /** Gives a CPU its next task, if there is one for it. */
  choose(cpu: Cpu): Task | undefined {
    const { clock } = cpu.hart;
    const task = cpu.online ? this.takeLeastRun() : this.migrateTimers(cpu);
    if (task) {
      this.floor = Math.max(this.floor, task.runtime);
      this.contextSwitches++;
      task.cpuAccount.start(clock);
      clock.spend(Cost.contextSwitch);
    }
    cpu.current = task;
    cpu.asleep = !task;
    cpu.mustSwitch = false;
    cpu.sliceStart = clock.now;
    cpu.sliceEnd = task ? clock.now + TIME_SLICE : Infinity;
    cpu.useTable(task?.space.table);
    cpu.setAlarm();
    if (this.queue[0]) this.findCpuFor(this.queue[0]);
    return task;
  }

  private takeLeastRun(): Task | undefined {
    const { queue } = this;
    let best = 0;
    queue.forEach((task, index) => {
      if (task.runtime < queue[best]!.runtime) best = index;
    });
    return queue.splice(best, 1)[0];
  }

  /** A CPU that goes offline leaves its timers to another. */
  private migrateTimers(cpu: Cpu): undefined {
    const target = this.onlineCpus[0]!;
    for (const timer of cpu.timers) target.timers.add(timer);
    cpu.timers.clear();
    target.interrupt();
  }

  private findCpuFor(task: Task): void {
    const idle = this.cpus.find((cpu) => cpu.online && cpu.asleep);
    if (idle) return idle.interrupt();
    const nicer = this.cpus.find(
      ({ current, mustSwitch }) =>
        current && !mustSwitch && current.nice > task.nice && current.runtime > task.runtime,
    );
    if (!nicer) return;
    nicer.mustSwitch = true;
    nicer.interrupt();
  }

  private addTimer(task: Task, timeout: Nanoseconds): Timer {
    const deadline = cyclesIn(task.kernel.now + timeout);
    const timer = { deadline, expire: () => this.wake(task) };
    this.cpu.timers.add(timer);
    return timer;
  }
}
