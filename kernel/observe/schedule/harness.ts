import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { type FatalFault, isFatal } from '../../guest/fault.js';
import { type Checkpoint, GuestError, type Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import type { ClientSpec, Chooser, Harness, Step } from '../../guest/schedule.js';
import { UserError } from '../../host/user-error.js';
import { packLongs } from '../../user/abi.js';
import { ASK_ADDRESS, CALL_ADDRESS } from '../../user/bridge/stub.js';
import { fork, getpid, pipe, read, systemCall, wait, write } from '../../user/system-calls.js';
import type { MachineGuest } from '../machine-guest.js';
import { ScheduleController } from './controller.js';

/** Enough for clients that each sleep for seconds while they hold a lock. */
const TIMEOUT: Nanoseconds = 30e9;
/** Enough for the parent to fall asleep. */
const FALLING_ASLEEP: Nanoseconds = 1e6;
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
 * back and asleep. Their generators then wait for the same call as in the snapshot, so they need no
 * rewinding.
 */
export class ClientHarness implements Harness {
  readonly pids: number[] = [];
  private programs: readonly Program<void>[] = [];
  /** The harts of the clients that have not passed the gate yet. */
  private readonly atGate = new Map<number, Hart>();
  private start: Checkpoint | undefined;
  private controller: ScheduleController | undefined;
  private unfinished = 0;
  private error: unknown;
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

  async run(programs: readonly Program<void>[], choose: Chooser): Promise<FatalFault | undefined> {
    const { guest, atGate } = this;
    if (!this.start) await this.forkClients();
    await this.start?.restore();
    const harts = new Map(atGate);
    let fault: FatalFault | undefined;
    const stopListening = guest.onFault((each) => {
      if (isFatal(each)) fault ??= each;
    });
    [this.programs, this.unfinished] = [programs, harts.size];
    this.controller = new ScheduleController(guest.machine, choose, (sink) =>
      guest.reportStepsTo(sink),
    );
    this.controller.begin(programs.map((_, client) => harts.get(client)!));
    for (const [client, hart] of harts) if (!programs[client]) hart.release();
    await this.runUntil(() => this.unfinished === 0 || Boolean(fault ?? this.error), TIMEOUT);
    this.controller.end();
    stopListening();

    for (const [client, hart] of harts) atGate.set(client, hart);
    if (this.unfinished === 0 && !fault) return undefined;
    this.forgetStart();
    if (this.error) throw this.error;
    if (!fault && guest.stopped) throw new GuestError('stopped', guest.stopped);
    const cause = fault ?? guest.diagnose();
    return cause && isFatal(cause) ? cause : UNEXPLAINED;
  }

  close(): void {
    this.forgetStart();
    this.removeHook();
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
    guest.start(spec.around(this.parent()));
    await this.runUntil(() => atGate.size === spec.clients, TIMEOUT);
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
    try {
      for (;;) {
        yield* systemCall('nanosleep', [FOR_EVER, 0, GATE, index]);
        yield* this.programs[index] ?? [];
      }
    } catch (error) {
      this.error = error;
      this.guest.pacer.yield();
    }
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
