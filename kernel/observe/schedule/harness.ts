import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { type FatalFault, isFatal, isMemoryError } from '../../guest/fault.js';
import { type Checkpoint, GuestError, type Job, type Nanoseconds } from '../../guest/index.js';
import type { Program, SystemCall, SystemCallResult } from '../../guest/program.js';
import type { Actor, ClientSpec, Chooser, Harness, Step } from '../../guest/schedule.js';
import { overdueAfter } from '../../guest/waits.js';
import { UserError } from '../../host/user-error.js';
import { packLongs, SYS } from '../../user/abi.js';
import { ASK_ADDRESS, CALL_ADDRESS } from '../../user/bridge/stub.js';
import {
  attempt,
  fork,
  getpid,
  pipe,
  read,
  systemCall,
  wait,
  write,
} from '../../user/system-calls.js';
import type { MachineGuest } from '../machine-guest.js';
import { ScheduleController } from './controller.js';
import { WholeDriverController } from './whole-driver.js';

/** Enough for the parent to fall asleep. */
const FALLING_ASLEEP: Nanoseconds = 1e6;
/** Enough for processes to end once they have been killed. */
const DYING: Nanoseconds = 5e9;
const ALL_CPUS = packLongs([-1]);
const FOR_EVER = packLongs([2 ** 30, 0]);
/** `nanosleep` has two arguments. The gate passes this value as a third, and the client as a fourth. */
const GATE = 0x6a7e;
const [A2, A3] = [Register.a0 + 2, Register.a0 + 3];

const UNEXPLAINED: FatalFault = {
  kind: 'hang',
  message: 'Hang: a client never ended',
  backtrace: [],
};

/**
 * Forks the clients once, since that costs Linux ten times what a schedule does.
 *
 * Each client loops around a "gate": an endless sleep that a hook can skip. The snapshot is taken
 * with all clients held just before it. A run lets each skip the gate once, and ends when all are
 * back and asleep. A client that is left waiting for data drops its program when the next run begins.
 */
export class ClientHarness implements Harness {
  busyTime: Nanoseconds = 0;
  wasLeftWaiting = false;
  private readonly pids: number[] = [];
  private programs: readonly Program<void>[] = [];
  private job: Job<void> | undefined;
  /** The harts of the clients that have not passed the gate yet. */
  private readonly atGate = new Map<number, Hart>();
  private start: Checkpoint | undefined;
  private controller: ScheduleController | undefined;
  private unfinished = 0;
  private error: unknown;
  private fault: FatalFault | undefined;
  private hasMemoryError = false;
  private readonly removeHook: () => void;

  constructor(
    private readonly guest: MachineGuest,
    private readonly spec: ClientSpec,
  ) {
    this.removeHook = guest.machine.hooks.add(Number(CALL_ADDRESS), (hart) =>
      this.onSystemCall(hart),
    );
  }

  get steps(): readonly Step[] {
    return this.controller?.steps ?? [];
  }

  get untaken(): readonly Step[] {
    return this.controller?.untaken ?? [];
  }

  get wasCutShort(): boolean {
    return this.controller?.isFull ?? false;
  }

  get actors(): readonly Actor[] {
    const { controller, pids, programs } = this;
    const others = controller instanceof WholeDriverController ? controller.others : [];
    return [...programs.map((_, client) => ({ pid: pids[client] })), ...others];
  }

  async run(programs: readonly Program<void>[], choose: Chooser): Promise<FatalFault | undefined> {
    const { guest, atGate, spec } = this;
    if (!this.start) await this.forkClients();
    await this.start?.restore();
    const harts = new Map(atGate);
    const busyBefore = this.timeSpentBusy();
    const stopListening = guest.onFault((fault) => {
      if (isFatal(fault)) this.fault ??= fault;
      if (!spec.wholeDriver || !isMemoryError(fault)) return;
      this.hasMemoryError = true;
      guest.pacer.yield();
    });
    [this.fault, this.hasMemoryError, this.wasLeftWaiting] = [undefined, false, false];
    [this.programs, this.unfinished] = [[...programs], harts.size];
    const controller = (this.controller = spec.wholeDriver
      ? new WholeDriverController(guest.machine, choose, () => guest.pacer.yield())
      : new ScheduleController(guest.machine, choose));
    controller.begin(
      guest.reportStepsTo(controller),
      programs.map((_, client) => harts.get(client)!),
    );
    for (const [client, hart] of harts) if (!programs[client]) hart.release();
    const stall = await (controller instanceof WholeDriverController
      ? this.runWholeDriver(controller)
      : this.runClients(controller));
    stopListening();
    this.busyTime = this.timeSpentBusy() - busyBefore;

    for (const [client, hart] of harts) atGate.set(client, hart);
    if (stall || this.hasFailed) this.forgetStart();
    if (this.error) throw this.error;
    if (!this.fault && guest.stopped) throw new GuestError('stopped', guest.stopped);
    return this.fault ?? stall;
  }

  close(): void {
    this.forgetStart();
    this.removeHook();
  }

  private get hasFailed(): boolean {
    return Boolean(this.fault ?? this.error ?? this.guest.stopped) || this.hasMemoryError;
  }

  private timeSpentBusy(): Nanoseconds {
    return this.guest.cpuTimes().reduce((sum, { user, kernel }) => sum + user + kernel, 0);
  }

  private diagnose(): FatalFault | undefined {
    const cause = this.guest.diagnose();
    return cause && isFatal(cause) ? cause : undefined;
  }

  /** Returns what kept the clients from ending, if no fault has told. */
  private async runClients(controller: ScheduleController): Promise<FatalFault | undefined> {
    await this.runUntil(() => this.unfinished === 0 || this.hasFailed, overdueAfter(this.guest));
    controller.end();
    if (this.unfinished === 0 || this.hasFailed) return undefined;
    return this.diagnose() ?? UNEXPLAINED;
  }

  /** Like `runClients`, but a wait that a signal ends is no hang. */
  private async runWholeDriver(controller: WholeDriverController): Promise<FatalFault | undefined> {
    const { guest } = this;
    const isOver = (): boolean => controller.hasEnded || this.hasFailed;
    for (let time; !isOver() && (time = controller.timeToRun());) await this.runUntil(isOver, time);
    controller.end();
    const stall = await this.stallAfter(overdueAfter(guest));
    if (stall?.kind !== 'hang') return stall;
    this.forgetStart();
    this.job!.kill();
    this.wasLeftWaiting = true;
    return this.stallAfter(DYING);
  }

  /** Whether the processes in the driver wait for data, or for a lock that one of those holds meanwhile. */
  private onlyWaits({ kind, cycle = [] }: FatalFault): boolean {
    const { guest } = this;
    if (guest.waitInDriver()) return true;
    // A semaphore that counts events has holders that never give it back.
    const counts =
      cycle.length === 1 &&
      guest.locks().some((lock) => lock.name === cycle[0]!.lock && lock.kind === 'semaphore');
    const isInterruptible = guest
      .tasksInDriver()
      .every((task) => task.isKernelThread || task.interruptible);
    return isInterruptible && (kind === 'hang' || counts);
  }

  /** Lets the clients run freely for as long as one is stuck in the driver, up to a limit. */
  private async stallAfter(limit: Nanoseconds): Promise<FatalFault | undefined> {
    const isOver = (): boolean => this.unfinished === 0 || this.hasFailed;
    for (let waited = 0; !isOver();) {
      const stall = this.diagnose();
      if (stall && this.onlyWaits(stall)) {
        this.wasLeftWaiting = true;
        return undefined;
      }
      if (!stall || waited >= limit) return stall;
      const more = Math.min(Math.max(waited, FALLING_ASLEEP), limit - waited);
      await this.runUntil(isOver, more);
      waited += more;
    }
    return undefined;
  }

  /** The machine runs on past the condition unless `pacer.yield` is called when that becomes true. */
  private runUntil(isMet: () => boolean, timeout: Nanoseconds): Promise<void> {
    const { guest } = this;
    return guest.pacer.runUntil(
      () => isMet() || guest.stopped !== undefined,
      guest.now() + timeout,
    );
  }

  private forgetStart(): void {
    this.start?.release();
    this.start = undefined;
  }

  private async forkClients(): Promise<void> {
    const { guest, spec, atGate } = this;
    this.controller = undefined;
    atGate.clear();
    await spec.from.restore();
    this.job = guest.start(spec.around(this.parent()));
    await this.runUntil(() => atGate.size === spec.clients, overdueAfter(guest));
    if (atGate.size < spec.clients) {
      throw new UserError(
        guest.stopped ??
          `The search needs ${spec.clients + 1} CPUs online. Leave out any --append that limits them.`,
      );
    }
    await this.runUntil(() => false, FALLING_ASLEEP);
    this.start = guest.snapshot();
  }

  /** A pipe keeps the clients from the gate until all are forked, since a fork may need every hart. */
  private *parent(): Program<void> {
    const { clients } = this.spec;
    const { readEnd, writeEnd } = yield* pipe();
    yield* this.guest.pin(0);
    for (let index = 0; index < clients; index++) yield* fork(this.client(index, readEnd));
    yield* write(writeEnd, new Uint8Array(clients));
    yield* wait();
  }

  private *client(index: number, fromParent: number): Program<void> {
    this.pids[index] = yield* getpid();
    yield* this.guest.pin(index + 1);
    yield* read(fromParent, 1);
    const gate: SystemCall = { number: SYS.nanosleep, args: [FOR_EVER, 0, GATE, index] };
    let { programs } = this;
    let program: Program<void> | undefined;
    try {
      for (let call = gate; ;) {
        const result: SystemCallResult = yield call;
        if (programs !== this.programs || call === gate) {
          programs = this.programs;
          program = this.runClient(programs[index]);
        }
        call = program!.next(result).value ?? gate;
      }
    } catch (error) {
      this.error = error;
      this.guest.pacer.yield();
    }
  }

  /** A client that shares its CPU with a held thread or child must be able to move. */
  private *runClient(program: Program<void> | undefined): Program<void> {
    if (!program) return;
    if (this.spec.wholeDriver)
      yield* attempt(systemCall('sched_setaffinity', [0, ALL_CPUS.length, ALL_CPUS]));
    yield* program;
  }

  /** The hook before every system call of every process. */
  private onSystemCall(hart: Hart): void {
    const { controller, atGate } = this;
    const client = hart.x(A3);
    if (hart.x(A2) !== GATE) return controller?.systemCall(hart);
    if (!controller) {
      hart.hold();
      if (atGate.set(client, hart).size === this.spec.clients) this.guest.pacer.yield();
    } else if (atGate.delete(client)) {
      hart.setX(Register.a0, 0);
      hart.jump(BigInt(ASK_ADDRESS));
    } else {
      controller.leave(hart);
      if (--this.unfinished === 0) this.guest.pacer.yield();
    }
  }
}
