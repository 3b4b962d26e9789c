import type { Hart } from '../../../machine/hart.js';
import type { Hook } from '../../../machine/hooks.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { CallSite } from '../../guest/driver.js';
import type { Fault } from '../../guest/fault.js';
import type { LockKind } from '../../guest/index.js';
import { LockOrders } from '../../observe/lock-order.js';
import { describeSleepInHandler, describeUninitialised } from '../../observe/lock-reports.js';
import {
  isSpinning,
  type LockClaim,
  type LockClass,
  LockTracker,
} from '../../observe/lock-tracker.js';
import { type Undo, undoAll } from '../../observe/snapshot.js';
import type { ExternalCall } from '../elf/module-file.js';
import { CallReturns } from './call-returns.js';
import { currentTask, KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import { interruptServed, LockContexts, preemptCountOn } from './lock-context.js';
import { type LockFunction, lockFunction, SEMAPHORE_WAITS } from './lock-functions.js';
import { isInitialised, showsInitialisation, usersOf } from './lock-memory.js';
import { LockNames } from './lock-names.js';
import { LockNodes } from './lock-nodes.js';
import { LockReporter } from './lock-reporter.js';
import type { Probe, ProbeContext } from './probe.js';
import { RcuProbe } from './rcu-probe.js';
import type { ResourceProbe } from './resource-probe.js';

const LONGEST_NAME = 128;

/** One of the module's calls of a lock function. */
interface LockCall {
  readonly call: ExternalCall;
  readonly site: CallSite;
  /** The function that makes it, if the lock is a semaphore. */
  readonly caller?: string;
}

/** A call that has asked for a lock and not yet returned. */
interface OpenCall {
  readonly claim: LockClaim;
  readonly task: number;
  succeeded(result: number): boolean;
}

/**
 * Follows a module's locks by hooks on its own calls to the lock functions, and on where those
 * return. The kernel's other locks cost nothing, and the guest cannot tell that it is watched.
 */
export class LockProbe implements Probe {
  readonly tracker = new LockTracker((claim) => this.countUsers(claim));
  readonly names: LockNames;
  private readonly orders = new LockOrders();
  private readonly nodes: LockNodes;
  private readonly contexts: LockContexts;
  private readonly reporter: LockReporter;
  private readonly returns: CallReturns<OpenCall>;
  private readonly rcu: RcuProbe | undefined;
  /** By kind: whether a lock that has just been taken has shown a user in its bytes. */
  private readonly showsUsers: Partial<Record<LockKind, boolean>> = {};
  private readonly showsInitialisation: Partial<Record<LockKind, boolean>> = {};
  private warnsOfSleep?: boolean;

  constructor(
    private readonly context: ProbeContext,
    readonly resources: ResourceProbe,
  ) {
    const { facts, module, hooks } = context;
    this.returns = new CallReturns(hooks, (hart, call) => this.returned(hart, call));
    this.names = new LockNames(module, this.tracker);
    this.nodes = new LockNodes(module, resources);
    this.contexts = new LockContexts(context);
    this.reporter = new LockReporter(context);
    if (module.image.sanitized)
      this.rcu = new RcuProbe(context, this.tracker, this.contexts, this.reporter);
    const used = module.file.externalCalls.flatMap((call) => {
      const callee = lockFunction(call.symbol);
      if (callee) hooks.add(module.addressOf(call.at), this.callHook(call, callee));
      return callee?.kind ?? [];
    });
    for (const name of used.includes('semaphore') ? SEMAPHORE_WAITS : []) {
      const address = addressOf(facts, name);
      if (address !== undefined) hooks.add(address, (hart) => this.semaphoreWaits(hart));
    }
  }

  /** The orders are left out, so that those of different runs from one checkpoint meet. */
  snapshot(): Undo {
    const { tracker, names, nodes, contexts, reporter, returns, rcu } = this;
    const parts = [tracker, names, nodes, contexts, reporter, returns, rcu];
    return undoAll(parts.flatMap((part) => part?.snapshot() ?? []));
  }

  private callHook(call: ExternalCall, callee: LockFunction): Hook {
    const { machine, module, facts } = this.context;
    const caller = callee.kind === 'semaphore' ? module.file.symbolAt(call.at)?.name : undefined;
    const from: LockCall = { call, site: module.siteAt(call.at), caller };
    return (hart) => {
      const lock = hart.x(Register.a0 + (callee.argument ?? 0));
      const memory = new KernelMemory(machine, hart);
      const pid = memory.int(currentTask(hart) + facts.pidOffset);
      if (callee.action === 'acquire') {
        this.requested(hart, memory, lock, pid, callee, from);
      } else if (callee.action === 'release') {
        const ended = this.tracker.release(lock, pid, machine.now);
        if (callee.kind === 'semaphore') this.raised(hart, lock, pid, from, ended);
      } else if (callee.action === 'init') {
        this.names.initialised(lock, callee.kind, memory.string(hart.x(Register.a1), LONGEST_NAME));
        this.nodes.initialised(lock, from.site);
      } else {
        const holder = this.tracker.holderOf(lock, pid);
        if (holder) holder.mode = 'shared';
      }
    };
  }

  private requested(
    hart: Hart,
    memory: KernelMemory,
    lock: number,
    pid: number,
    { kind, mode, mayGiveUp, maySleep, succeeded }: LockFunction & { action: 'acquire' },
    { call, site, caller }: LockCall,
  ): void {
    const { machine, facts } = this.context;
    const lockClass = this.names.classOf(lock, kind, site);
    if (!lockClass) return;
    this.checkInitialised(hart, memory, lock, lockClass, site);
    const serving = interruptServed(preemptCountOn(hart, memory));
    if (serving && maySleep && !(this.warnsOfSleep ??= !!addressOf(facts, '__might_sleep')))
      this.reporter.report(hart, site, (calls) =>
        describeSleepInHandler(lockClass, serving, calls),
      );
    const claim = this.tracker.request({
      lock,
      lockClass,
      site,
      pid,
      mode,
      since: machine.now,
      mayGiveUp,
      node: this.nodes.nodeAt(lock, lockClass),
      // A handler stays on its hart, where a hard interrupt may come on top of a soft one.
      handler: serving && 2 * hart.id + Number(serving === 'hardirq'),
      caller,
    });
    this.returns.expect(hart, call, { claim, task: currentTask(hart), succeeded });
  }

  private returned(hart: Hart, { claim, succeeded }: OpenCall): void {
    const { tracker } = this;
    const { machine } = this.context;
    if (!succeeded(hart.low(Slot.x0 + Register.a0))) return tracker.withdraw(claim);
    tracker.grant(claim, machine.now);
    const { kind } = claim.lockClass;
    if (isSpinning(kind))
      this.showsUsers[kind] ??=
        usersOf(new KernelMemory(machine, hart), claim.lock as number, kind) > 0;
    const others = tracker.heldBy(claim.pid, claim.handler, claim);
    this.pass(hart, claim.site, this.orders.taken(claim, others, this.contexts.on(hart)));
  }

  /** `ended` is the hold that the semaphore's release has ended, if it had one. */
  private raised(hart: Hart, lock: number, pid: number, from: LockCall, ended?: LockClaim): void {
    const { site, caller } = from;
    const lockClass = ended?.lockClass ?? this.names.classOf(lock, 'semaphore', site);
    if (!lockClass) return;
    const memory = new KernelMemory(this.context.machine, hart);
    if (!ended) this.checkInitialised(hart, memory, lock, lockClass, site);
    const node = this.nodes.nodeAt(lock, lockClass);
    this.pass(hart, site, this.orders.raised(node, ended?.pid === pid && ended.caller === caller));
  }

  private pass(hart: Hart, site: CallSite, faults: readonly Fault[]): void {
    for (const fault of faults) this.reporter.pass(hart, site, fault);
  }

  private checkInitialised(
    hart: Hart,
    memory: KernelMemory,
    lock: number,
    lockClass: LockClass,
    site: CallSite,
  ): void {
    const { machine, facts } = this.context;
    const { kind } = lockClass;
    if (this.showsInitialisation[kind] === false || isInitialised(memory, lock, kind)) return;
    if (!(this.showsInitialisation[kind] ??= showsInitialisation(facts, kind))) return;
    // A wild pointer is about to cause an oops, which says more.
    if (!machine.virtualMemory.read(hart, lock, 1)) return;
    this.reporter.report(
      hart,
      site,
      (calls) => describeUninitialised(lockClass, calls, this.nodes.blockAround(lock)?.site),
      lockClass,
    );
  }

  private countUsers({ lock, lockClass: { kind } }: LockClaim): number {
    if (!this.showsUsers[kind]) return Infinity;
    return usersOf(new KernelMemory(this.context.machine), lock as number, kind);
  }

  private semaphoreWaits(hart: Hart): void {
    for (const { task, claim } of this.returns.pending) {
      if (task === hart.x(Register.tp)) claim.contended = true;
    }
  }
}
