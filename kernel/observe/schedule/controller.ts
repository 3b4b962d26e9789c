import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Nanoseconds } from '../../guest/index.js';
import { type Chooser, isMemoryStep, type Step, type Subject } from '../../guest/schedule.js';
import { SYS } from '../../user/abi.js';
import { HeldLocks } from './held-locks.js';
import type { StepSink, StepSource } from './step-source.js';

/** A client that repeats earlier steps this many times in a row is waiting in a loop. */
const MAX_REPEATS = 48;

/** What the controller knows of one client. */
export class Client {
  /** The step that it is held at. */
  pending: Step | undefined;
  /** The instruction that it was held at, until it has tried that again. */
  heldAt: number | undefined;
  /** The number of the last step that it was chosen for. */
  lastChosen = -1;
  /** The steps of its present system call. */
  private readonly seen = new Set<string>();
  private repeats = 0;

  constructor(
    readonly index: number,
    /** Where it was last seen. */
    public hart: Hart,
  ) {}

  get isPolling(): boolean {
    return this.repeats > MAX_REPEATS;
  }

  reach(hart: Hart, step: Step): void {
    this.hart = hart;
    this.pending = step;
    this.heldAt = undefined;
    if (!step.site) this.seen.clear();
    const { action, subject, site } = step;
    const key = `${action} ${subject.name} ${site?.at?.line} ${isMemoryStep(step) && step.start}`;
    this.repeats = this.seen.has(key) ? this.repeats + 1 : 0;
    this.seen.add(key);
  }
}

/** A client that takes no step for this long may be spinning on something that a held one has. */
export const MAX_QUIET_TIME: Nanoseconds = 1e6;

const START: Subject = { name: 'start' };
export const SYSTEM_CALLS = new Map<number, Subject>(
  Object.entries(SYS).map(([name, number]) => [number, { name }]),
);

/**
 * Lets one client run at a time, by holding the harts of the others at their next steps.
 *
 * Whenever the running client ends, sleeps or spins, a held one is released, even if that can only
 * wait for a lock. So holding never causes a deadlock or a hang: the kernel has to show a real one.
 */
export class ScheduleController implements StepSink {
  readonly wholeDriver: boolean = false;
  readonly steps: Step[] = [];
  /** The steps that were pending when control ended. */
  readonly untaken: Step[] = [];
  /** After this many, the clients run freely: the driver is probably in an endless loop. */
  protected readonly maxSteps: number = 20_000;
  /** By task, in the order of their numbers. */
  protected readonly clients = new Map<unknown, Client>();
  private readonly locks = new HeldLocks();
  protected source!: StepSource;
  private running: Client | undefined;
  protected lastStepAt: Nanoseconds = 0;

  constructor(
    protected readonly machine: Machine,
    protected readonly choose: Chooser,
  ) {}

  get isFull(): boolean {
    return this.steps.length >= this.maxSteps;
  }

  /** Takes over the processes that these harts are held in. */
  begin(source: StepSource, harts: readonly Hart[]): void {
    this.source = source;
    for (const [index, hart] of harts.entries()) {
      const client = new Client(index, hart);
      client.reach(hart, { client: index, action: 'call', subject: START });
      this.clients.set(this.source.taskOn(hart), client);
    }
    this.machine.afterTurn = () => this.checkProgress();
    this.chooseNext();
  }

  /** Stops controlling the process on this hart. */
  leave(hart: Hart): void {
    const client = this.clientOf(hart);
    this.clients.delete(this.source.taskOn(hart));
    if (client === this.running) this.chooseNext();
  }

  /** Lets every client run freely, and stops observing. */
  end(): void {
    this.machine.afterTurn = undefined;
    this.source.detach();
    for (const client of this.held()) {
      this.untaken.push(client.pending!);
      this.release(client);
    }
    this.clients.clear();
  }

  /** The process on this hart is about to make a system call. */
  systemCall(hart: Hart): void {
    const client = this.clientOn(hart);
    if (client === undefined || this.resumes(hart)) return;
    this.arrive(hart, { client, action: 'call', subject: SYSTEM_CALLS.get(hart.x(Register.a7))! });
  }

  clientOn(hart: Hart): number | undefined {
    return this.clientOf(hart)?.index;
  }

  arrive(hart: Hart, step: Step): void {
    const client = this.clientOf(hart);
    if (!client) return;
    if (this.isFull) return this.end();
    client.reach(hart, step);
    if ((this.running ?? client) === client) this.chooseNext();
    if (!client.pending) return;
    client.heldAt = hart.pc;
    hart.hold();
  }

  resumes(hart: Hart): boolean {
    const client = this.clientOf(hart);
    if (client?.heldAt !== hart.pc) return false;
    client.heldAt = undefined;
    return true;
  }

  note(step: Step): void {
    if (this.isFull) return;
    this.steps.push(step);
    this.locks.follow(step);
  }

  protected clientOf(hart: Hart): Client | undefined {
    return this.clients.get(this.source.taskOn(hart));
  }

  protected held(): Client[] {
    return [...this.clients.values()].filter(({ pending }) => pending);
  }

  /** The clients that can make progress, if any can. Polling ones take turns, before blocked ones. */
  protected candidates(held = this.held()): Client[] {
    const free = held.filter(({ pending }) => !this.locks.blocks(pending!));
    const busy = free.filter(({ isPolling }) => !isPolling);
    if (busy.length > 0) return busy;
    return (free.length > 0 ? free : held).sort((a, b) => a.lastChosen - b.lastChosen).slice(0, 1);
  }

  protected chooseNext(): void {
    const candidates = this.candidates();
    this.running = undefined;
    if (candidates.length === 0) return;
    const step = this.choose(candidates.map(({ pending }) => pending!));
    this.running = candidates.find(({ pending }) => pending === step)!;
    this.grant(this.running);
  }

  /** Lets a client take the step that it is held at. */
  protected grant(client: Client): void {
    const step = client.pending!;
    client.pending = undefined;
    client.lastChosen = this.steps.length;
    this.lastStepAt = this.machine.now;
    this.note(step);
    this.release(client);
  }

  protected release({ hart }: Client): void {
    hart.release();
  }

  protected checkProgress(): void {
    const quietFor = this.machine.now - this.lastStepAt;
    if (this.running?.hart.status !== 'running' || quietFor > MAX_QUIET_TIME) this.chooseNext();
  }
}
