import type { Hart } from '../../machine/hart.js';
import { Register } from '../../machine/isa/formats.js';
import type { Machine } from '../../machine/machine.js';
import type { Nanoseconds } from '../guest.js';
import type { Chooser, Schedule, Step, Subject } from '../schedule.js';
import { SYS } from '../user/abi.js';
import { CALL_ADDRESS } from '../user/bridge/stub.js';
import type { Program } from '../user/program.js';
import { Client } from './client.js';
import { HeldLocks } from './held-locks.js';
import type { StepSink, StepSource } from './step-source.js';

/** A client that takes no step for this long may be spinning on something that a held one has. */
const PATIENCE: Nanoseconds = 1e6;
/** Likewise for a client that has not joined yet. */
const PATIENCE_AT_START: Nanoseconds = 50e6;
/** After this many, the clients run freely: the driver is probably in an endless loop. */
const MOST_STEPS = 20_000;

const SYSTEM_CALLS = new Map<number, Subject>(
  Object.entries(SYS).map(([name, number]) => [number, { name }]),
);

/**
 * Lets one client run at a time, by holding the harts of the others at their next steps.
 *
 * Whenever the running client ends, sleeps or spins, a held one is released, even if that can only
 * wait for a lock. So holding never causes a deadlock or a hang: the kernel has to show a real one.
 */
export class ScheduleController implements Schedule, StepSink {
  readonly steps: Step[] = [];
  private readonly clients = new Map<unknown, Client>();
  private readonly locks = new HeldLocks();
  private readonly source: StepSource;
  private readonly removeHook: () => void;
  private phase: 'gathering' | 'choosing' | 'ended' = 'gathering';
  private running: Client | undefined;
  private lastStepAt: Nanoseconds;

  constructor(
    private readonly machine: Machine,
    private readonly clientCount: number,
    private readonly choose: Chooser,
    observe: (sink: StepSink) => StepSource,
  ) {
    this.source = observe(this);
    this.lastStepAt = machine.now;
    this.removeHook = machine.hooks.add(Number(CALL_ADDRESS), (hart) => this.systemCall(hart));
    machine.afterTurn = () => this.checkProgress();
  }

  prepare(): Program<void> {
    return this.source.pin(0);
  }

  *join<Result>(index: number, program: Program<Result>): Program<Result> {
    yield* this.source.pin(index + 1);
    const hart = this.machine.runningHart!;
    const task = this.source.taskOn(hart);
    const client = new Client(index, hart);
    if (this.phase !== 'ended') this.clients.set(task, client);
    try {
      return yield* program;
    } finally {
      this.clients.delete(task);
      if (this.running === client) this.chooseNext();
    }
  }

  end(): void {
    if (this.phase === 'ended') return;
    this.phase = 'ended';
    this.machine.afterTurn = undefined;
    this.removeHook();
    this.source.detach();
    for (const { hart } of this.clients.values()) hart.release();
    this.clients.clear();
  }

  clientOn(hart: Hart): number | undefined {
    return this.clientOf(hart)?.index;
  }

  arrive(hart: Hart, step: Step): void {
    const client = this.clientOf(hart);
    if (!client) return;
    if (this.steps.length >= MOST_STEPS) return this.end();
    client.reach(hart, step);
    if (this.phase === 'gathering' && this.held().length === this.clientCount)
      this.phase = 'choosing';
    if (this.phase === 'choosing' && (this.running ?? client) === client) this.chooseNext();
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
    if (this.steps.length >= MOST_STEPS) return;
    this.steps.push(step);
    this.locks.follow(step);
  }

  private clientOf(hart: Hart): Client | undefined {
    return this.clients.get(this.source.taskOn(hart));
  }

  private systemCall(hart: Hart): void {
    const client = this.clientOn(hart);
    if (client === undefined || this.resumes(hart)) return;
    this.arrive(hart, { client, action: 'call', subject: SYSTEM_CALLS.get(hart.x(Register.a7))! });
  }

  private held(): Client[] {
    const held = [...this.clients.values()].filter(({ pending }) => pending);
    return held.sort((a, b) => a.index - b.index);
  }

  /** Those that can get on, if there are any. Those that poll take turns, and come before waiters. */
  private candidates(): Client[] {
    const held = this.held();
    const free = held.filter(({ pending }) => !this.locks.blocks(pending!));
    const busy = free.filter(({ isPolling }) => !isPolling);
    if (busy.length > 0) return busy;
    return (free.length > 0 ? free : held).sort((a, b) => a.lastChosen - b.lastChosen).slice(0, 1);
  }

  private chooseNext(): void {
    const candidates = this.candidates();
    this.running = undefined;
    if (candidates.length === 0) return;
    const step = this.choose(candidates.map(({ pending }) => pending!));
    const client = (this.running = candidates.find(({ pending }) => pending === step)!);
    client.pending = undefined;
    client.lastChosen = this.steps.length;
    this.lastStepAt = this.machine.now;
    this.note(step);
    client.hart.release();
  }

  private checkProgress(): void {
    const { machine, running } = this;
    const quietFor = machine.now - this.lastStepAt;
    if (this.phase === 'gathering') {
      const isBusy = machine.harts.some(({ status }) => status === 'running');
      if (this.clients.size === 0 || (isBusy && quietFor < PATIENCE_AT_START)) return;
      this.phase = 'choosing';
    }
    if (running?.hart.status !== 'running' || quietFor > PATIENCE) this.chooseNext();
  }
}
