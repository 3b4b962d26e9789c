import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { Machine } from '../../../machine/machine.js';
import { NANOSECONDS_PER_CYCLE } from '../../../machine/board.js';
import { Sstatus } from '../../../machine/privileged.js';
import type { Nanoseconds } from '../../guest/index.js';
import { type Actor, type Chooser, CLOCK, type Step } from '../../guest/schedule.js';
import { SYS } from '../../user/abi.js';
import { Client, MAX_QUIET_TIME, ScheduleController } from './controller.js';
import type { StepSource } from './step-source.js';

/** How long a timer or a sleeper is waited for. */
const PATIENCE: Nanoseconds = 6e9;
/** How long they are if nothing is armed, so that only a short sleep or a device could bring a step. */
const SHORT_PATIENCE: Nanoseconds = 100e6;
/** Enough for a callback that is due to start. */
const SETTLING: Nanoseconds = 2e6;
/** Linux complains of a CPU that stays in the kernel for 20 s, so waits end before that. */
const MAX_WAITING: Nanoseconds = 12e9;
const MAX_WAITS = 4;
/** Enough for a process to start a program. */
const MAX_TIME_ELSEWHERE: Nanoseconds = 50e6;
/** How many steps the driver may take by itself: while a client sleeps, after a lone one, and after several. */
const [STEPS_BESIDE_SLEEPER, STEPS_AFTER_ONE, STEPS_AFTER_SEVERAL] = [400, 120, 12];
/** Any further task runs freely. */
const MAX_CLIENTS = 200;

const WAIT: Step = { client: CLOCK, action: 'call', subject: { name: 'time' } };
const FILE_CALLS = new Set<number>([SYS.openat, SYS.read, SYS.write, SYS.lseek, SYS.close]).add(
  SYS.delete_module,
);

/** A hart that stands before a client's step. */
interface Parking {
  readonly client: Client;
  readonly takesInterrupts: boolean;
  /** The cycles at which its timer was due, and to which that has been put off. */
  timer?: { readonly due: number; readonly putOffTo: number };
}

/**
 * Schedules all that runs the driver: the clients, their descendants, and the driver's own threads and
 * callbacks. Each becomes a client at its first step. The next step is chosen only once every hart is
 * idle, held or spinning, so whatever the last step has woken is among the choices.
 *
 * A held hart still takes interrupts unless the driver has masked them. So the kernel's clock goes on,
 * and a timer can interrupt a client as it would on a real CPU.
 */
export class WholeDriverController extends ScheduleController {
  override readonly wholeDriver = true;
  /** The clients after the first ones, in the order of their numbers. */
  readonly others: Actor[] = [];
  protected override readonly maxSteps = 3000;
  /** Whether control has ended. */
  hasEnded = false;
  private readonly callbacks = new Set<Client>();
  private readonly parked = new Map<Hart, Parking>();
  /** Harts that have been busy for long without a step, and are no longer waited for. */
  private readonly spinning = new Set<Hart>();
  private firstClients = 0;
  private unfinished = 0;
  private waits = 0;
  private waited: Nanoseconds = 0;
  private waitingSince: Nanoseconds | undefined;
  private lastProcessStep = { at: 0, number: 0 };

  /** `onEnd` may be called inside the machine's run. */
  constructor(
    machine: Machine,
    choose: Chooser,
    private readonly onEnd: () => void,
  ) {
    super(machine, choose);
  }

  /** How long to run before asking again, or nothing if no more steps are to be expected. */
  timeToRun(): Nanoseconds | undefined {
    const { now } = this.machine;
    const quietFor = now - this.lastStepAt;
    if (quietFor < SETTLING) return SETTLING;
    const left = this.lastProcessStep.at + PATIENCE - now;
    if (this.parked.size > 0 && quietFor < MAX_WAITING) return quietFor;
    const isExpected = this.unfinished > 0 || this.source.tasks?.mayCallBack();
    return isExpected && left > 0 ? Math.min(quietFor, Math.max(left, SETTLING)) : undefined;
  }

  override begin(source: StepSource, harts: readonly Hart[]): void {
    this.source = source;
    this.firstClients = this.unfinished = harts.length;
    this.lastStepAt = this.lastProcessStep.at = this.machine.now;
    for (const [index, hart] of harts.entries()) {
      this.clients.set(source.taskOn(hart), new Client(index, hart));
      hart.release();
    }
    this.machine.afterTurn = () => this.checkProgress();
  }

  override leave(hart: Hart): void {
    if (this.clients.delete(this.source.taskOn(hart))) this.unfinished--;
    if (this.unfinished === 0 && !this.source.tasks) this.end();
  }

  override end(): void {
    if (this.hasEnded) return;
    super.end();
    this.hasEnded = true;
    this.onEnd();
  }

  /** A kernel that reports each entry into the driver needs these steps only of the first clients. */
  override systemCall(hart: Hart): void {
    if (!FILE_CALLS.has(hart.x(Register.a7))) return;
    if (!this.source.tasks || this.clientOf(hart)) super.systemCall(hart);
  }

  override clientOn(hart: Hart): number | undefined {
    const { clients, source, others } = this;
    const task = source.taskOn(hart);
    if (!clients.has(task) && !this.hasEnded && others.length < MAX_CLIENTS) {
      const client = new Client(this.firstClients + others.length, hart);
      const actor = source.tasks?.actorOn(hart) ?? {};
      clients.set(task, client);
      others.push(actor);
      if (actor.callback) this.callbacks.add(client);
    }
    return clients.get(task)?.index;
  }

  override arrive(hart: Hart, step: Step): void {
    const client = this.clientOf(hart);
    if (!client || client.pending) return;
    if (this.isFull || this.hasRunEnoughAlone()) return this.end();
    step.readyAt = this.steps.length;
    client.reach(hart, step);
    this.lastStepAt = this.machine.now;
    this.stopWaiting();
    this.park(client, hart);
    if (this.isSettled()) this.chooseNext();
    if (!client.pending) return;
    client.heldAt = hart.pc;
    hart.hold();
  }

  /** After an interrupt, a client comes back to its step before it has been chosen. */
  override resumes(hart: Hart): boolean {
    const client = this.clientOf(hart);
    if (!client?.pending || client.heldAt !== hart.pc) return super.resumes(hart);
    this.park(client, hart);
    hart.hold();
    return true;
  }

  /** What follows a step at once was as ready as that step, unless `rmmod` has checked for users first. */
  override note(step: Step): void {
    const last = this.steps.at(-1);
    if (last?.client === step.client && last.subject.name !== 'delete_module')
      step.readyAt ??= last.readyAt;
    super.note(step);
  }

  protected override chooseNext(): void {
    // A client cannot go on while an interrupt or another task is held on its hart.
    const candidates = this.candidates(
      this.held().filter((client) => (this.parked.get(client.hart)?.client ?? client) === client),
    );
    if (candidates.length === 0) return;
    const ready = candidates.map(({ pending }) => pending!);
    const step = this.choose(this.mayWait() ? [...ready, WAIT] : ready);
    const client = candidates.find(({ pending }) => pending === step);
    const { now } = this.machine;
    if (!client || !this.callbacks.has(client))
      this.lastProcessStep = { at: now, number: this.steps.length };
    if (client) return this.grant(client);
    this.waits++;
    this.waitingSince = this.lastStepAt = now;
    this.note({ ...WAIT });
  }

  protected override release(client: Client): void {
    const { hart } = client;
    if (this.parked.get(hart)?.client !== client) return;
    this.unpark(hart);
    if (hart.status !== 'running') hart.board.wake(hart);
  }

  protected override checkProgress(): void {
    const { machine, waitingSince, spinning } = this;
    for (const [hart, parking] of this.parked) {
      if (hart.status === 'running') this.unpark(hart);
      else if (hart.status === 'held' && parking.takesInterrupts)
        this.awaitInterrupt(hart, parking);
    }
    for (const hart of spinning) if (hart.status !== 'running') spinning.delete(hart);
    if (waitingSince !== undefined) {
      if (this.keepsWaiting(machine.now - waitingSince)) return;
      this.stopWaiting();
    }
    const quietFor = machine.now - this.lastStepAt;
    if (quietFor > MAX_QUIET_TIME && this.parked.size > 0) {
      for (const hart of machine.harts) {
        if (hart.status !== 'running' || spinning.has(hart)) continue;
        if (quietFor > MAX_TIME_ELSEWHERE || !this.source.tasks?.isBusyElsewhere(hart))
          spinning.add(hart);
      }
    }
    if (this.isSettled()) this.chooseNext();
  }

  private isSettled(): boolean {
    return this.machine.harts.every(
      (hart) => hart.status !== 'running' || this.parked.has(hart) || this.spinning.has(hart),
    );
  }

  private hasRunEnoughAlone(): boolean {
    const afterClients = this.firstClients === 1 ? STEPS_AFTER_ONE : STEPS_AFTER_SEVERAL;
    const limit = this.unfinished === 0 ? afterClients : STEPS_BESIDE_SLEEPER;
    if (this.steps.length - this.lastProcessStep.number < limit) return false;
    return this.held().every((client) => this.callbacks.has(client));
  }

  private mayWait(): boolean {
    if (this.waits === MAX_WAITS || this.waited >= MAX_WAITING || !this.source.tasks) return false;
    return [...this.parked.values()].every(({ takesInterrupts }) => takesInterrupts);
  }

  /** A hart that stays busy may be spinning on what a held one has, and must not be taken for hung. */
  private keepsWaiting(waited: Nanoseconds): boolean {
    const isBusy = ({ status, clock }: Hart): boolean =>
      status === 'running' && clock.awakeFor * NANOSECONDS_PER_CYCLE > SETTLING;
    if (this.machine.harts.some(isBusy)) return false;
    if (waited < SHORT_PATIENCE) return true;
    return (
      waited < Math.min(PATIENCE, MAX_WAITING - this.waited) && this.source.tasks!.mayCallBack()
    );
  }

  private stopWaiting(): void {
    if (this.waitingSince === undefined) return;
    const { now } = this.machine;
    this.waited += now - this.waitingSince;
    this.waitingSince = undefined;
    this.lastStepAt = this.lastProcessStep.at = now;
  }

  private park(client: Client, hart: Hart): void {
    const isUnmasked = !hart.isSupervisor || (hart.low(Slot.sstatus) & Sstatus.SIE) !== 0;
    client.hart = hart;
    this.unpark(hart);
    this.parked.set(hart, { client, takesInterrupts: isUnmasked && Boolean(this.source.tasks) });
  }

  private unpark(hart: Hart): void {
    const { timer } = this.parked.get(hart) ?? {};
    this.parked.delete(hart);
    this.spinning.delete(hart);
    if (hart.timerDeadline === timer?.putOffTo) hart.timerDeadline = timer.due;
  }

  /** Ticks cost the host time, so they come ever later while nothing happens. Linux catches up on them. */
  private awaitInterrupt(hart: Hart, parking: Parking): void {
    const { now } = this.machine;
    const earliest = Math.floor((now + (now - this.lastStepAt) / 2) / NANOSECONDS_PER_CYCLE);
    parking.timer = { due: hart.timerDeadline, putOffTo: Math.max(hart.timerDeadline, earliest) };
    hart.timerDeadline = parking.timer.putOffTo;
    hart.status = 'waiting';
    if (hart.pendingInterrupts === 0) return;
    this.unpark(hart);
    hart.board.wake(hart);
  }
}
