import { findCsr } from '../../../machine/csrs.js';
import type { Hart } from '../../../machine/hart.js';
import { Csr, Interrupt } from '../../../machine/privileged.js';
import type { PageTable } from '../memory/page-table.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import { Label } from './kernel-text.js';

export interface Timer {
  /** A cycle. */
  readonly deadline: number;
  expire(): void;
}

/** What the kernel keeps for each hart. */
export class Cpu {
  /** Whether it may be given tasks. */
  online = false;
  current: Task | undefined;
  /** In `wfi`, and nobody has interrupted it yet. */
  asleep = false;
  /** The current task should give way when it next returns to user mode. */
  mustSwitch = false;
  /** The cycles at which the current task's time slice began and ends. */
  sliceStart = 0;
  sliceEnd = Infinity;
  readonly timers = new Set<Timer>();
  private table: PageTable | undefined;

  constructor(
    readonly hart: Hart,
    /** Maps the kernel and nothing else. */
    private readonly kernelTable: PageTable,
  ) {}

  /** Starts the hart. `sstatus.SIE` stays off: in the kernel, interrupts are taken between steps. */
  start(): void {
    this.hart.start(Label.run, 0n);
    this.write(Csr.stvec, Label.trap);
    this.write(Csr.sie, BigInt((1 << Interrupt.software) | (1 << Interrupt.timer)));
    this.table = undefined;
    this.useTable();
    this.online = true;
  }

  /** Switches address space. Writing `satp` drops the old one's translations. */
  useTable(table = this.kernelTable): void {
    if (table !== this.table) this.write(Csr.satp, table.satp);
    this.table = table;
  }

  /** Sends it an inter-processor interrupt. */
  interrupt(): void {
    this.asleep = false;
    this.hart.setInterrupt(Interrupt.software, true);
  }

  get hasInterrupt(): boolean {
    return this.hart.pendingInterrupts !== 0 || this.hart.clock.now >= this.hart.timerDeadline;
  }

  /** Runs the timers that are due, and acknowledges both kinds of interrupt. */
  serveInterrupts(): void {
    const { now } = this.hart.clock;
    this.hart.setInterrupt(Interrupt.software, false);
    for (const timer of this.timers) {
      if (timer.deadline > now) continue;
      this.timers.delete(timer);
      timer.expire();
    }
    if (now >= this.sliceEnd) {
      this.mustSwitch = true;
      this.sliceEnd = Infinity;
    }
    this.setAlarm();
  }

  /** There is no periodic tick: the hart's timer is set for the next thing that is due. */
  setAlarm(): void {
    let deadline = this.sliceEnd;
    for (const timer of this.timers) deadline = Math.min(deadline, timer.deadline);
    this.hart.setTimer(deadline);
  }

  private write(csr: number, value: bigint): void {
    findCsr(this.hart, csr, true)!.write!(this.hart, value);
  }
}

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
