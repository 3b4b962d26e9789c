import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { WatchedAccess } from '../../../machine/watches.js';
import type { CallSite } from '../../guest/driver.js';
import type { MemoryStep, Step, Subject } from '../../guest/schedule.js';
import { type Undo, undoAll } from '../../observe/snapshot.js';
import type { StepSink, StepSource } from '../../observe/schedule/step-source.js';
import { AccessRuns } from './access-runs.js';
import { currentTask } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { LockFunction } from './lock-functions.js';
import { blockRegion, type MemoryRegion } from './shared-memory.js';
import { StepTasks } from './step-tasks.js';
import type { Callee, StepProbe } from './step-probe.js';

/** An `auipc` and a `jalr`. */
const CALL_BYTES = 8;

/** A call from the driver into the kernel. */
interface OpenCall {
  readonly name: string;
  readonly site: CallSite;
  readonly returnsTo: number;
  readonly stack: number;
  /** The first argument of a function that loads strings a word at a time. */
  readonly string?: number;
  /** If the call has these steps before and after it, its own accesses are ignored. */
  readonly before?: Step;
  after?(result: number): Step | undefined;
}

type CallSteps = Pick<OpenCall, 'before' | 'after'>;

interface StepOrigin {
  readonly client: number;
  readonly site: CallSite;
}

/** What the reporter remembers of one client. */
interface ClientState {
  readonly calls: OpenCall[];
  readonly runs: AccessRuns;
  /** Where its latest step was, if that was an entry into the driver. */
  enteredAt?: number;
  /** Where its latest other step was. */
  steppedAt?: number;
  /** Whether it reads under a sequence lock, and so will try again if a writer gets in. */
  isInSequence?: boolean;
  /** The memory that it is held before an access to. */
  heldBefore?: MemoryRegion;
}

interface WatchedRegion {
  readonly region: MemoryRegion;
  readonly unwatch: Undo;
}

/** Turns what a module's clients do during one schedule into steps. */
export class StepReporter implements StepSource {
  readonly tasks: StepTasks | undefined;
  private readonly clients: ClientState[] = [];
  private readonly locks = new Map<number, Subject>();
  /** By address. */
  private readonly watched = new Map<number, WatchedRegion>();
  /** Freed memory that a client is still about to touch, with the call that freed it. */
  private readonly freed = new Map<MemoryRegion, CallSite | undefined>();
  /** What lasts as long as the schedule, and as long as one load of the module within it. */
  private readonly undos: Undo[] = [];
  private stopListening!: Undo;

  constructor(
    private probe: StepProbe,
    private readonly sink: StepSink,
  ) {
    this.follow(probe);
    if (!sink.wholeDriver) return;
    const tasks = (this.tasks = new StepTasks(probe));
    const beforeInit = addressOf(probe.facts, 'do_init_module');
    this.undos.push(() => tasks.detach());
    if (beforeInit) this.undos.push(probe.machine.hooks.add(beforeInit, () => this.followReload()));
  }

  taskOn(hart: Hart): unknown {
    return this.tasks ? this.tasks.keyOn(hart) : currentTask(hart);
  }

  detach(): void {
    this.unfollow();
    undoAll(this.undos.splice(0))();
  }

  /** At the start of one of the driver's functions. It is a step if the kernel has called it unasked. */
  enters(hart: Hart, site: CallSite): void {
    const { probe, sink, tasks } = this;
    if (!tasks || probe.attachment.module.hasCodeAt(hart.x(Register.ra))) return;
    const known = tasks.isInDriver(hart) ? sink.clientOn(hart) : undefined;
    if (known !== undefined) {
      const { calls, enteredAt, steppedAt } = this.stateOf(known);
      // The first instruction may be a step of its own, which is now tried again.
      if (calls.length > 0 || steppedAt === hart.pc) return;
      if (enteredAt === hart.pc && sink.resumes(hart)) return;
    }
    const subject = { name: tasks.enter(hart, site) };
    const client = sink.clientOn(hart);
    if (client === undefined) return;
    this.clients[client] = { calls: [], runs: new AccessRuns(), enteredAt: hart.pc };
    sink.arrive(hart, { client, action: 'call', subject });
  }

  /** At the start of a call into the kernel, which may be just where the last one returns. */
  calls(hart: Hart, callee: Callee): void {
    const { probe, sink } = this;
    const client = sink.clientOn(hart);
    if (client === undefined || this.resumes(hart, client)) return;
    this.returns(hart);
    const site = probe.code.siteOn(hart);
    const returnsTo = callee.tail ? hart.x(Register.ra) : hart.pc + CALL_BYTES;
    const steps = this.stepsOfCall(hart, callee, { client, site });
    const { calls, runs } = this.stateOf(client);
    const string = callee.readsWords ? hart.x(Register.a0) : undefined;
    calls.push({
      name: callee.name,
      site,
      returnsTo,
      stack: hart.x(Register.sp),
      string,
      ...steps,
    });
    probe.expectReturn(returnsTo);
    if (!steps.before) return;
    runs.endAll();
    this.arrive(hart, steps.before);
  }

  returns(hart: Hart): void {
    if (this.tasks?.isInDriver(hart) === false) return;
    const client = this.sink.clientOn(hart);
    const calls = client === undefined ? [] : this.stateOf(client).calls;
    const call = calls.at(-1);
    if (call?.returnsTo !== hart.pc || call.stack !== hart.x(Register.sp)) return;
    calls.pop();
    const step = call.after?.(hart.low(Slot.x0 + Register.a0));
    if (step) this.sink.note(step);
  }

  private follow(probe: StepProbe): void {
    const { resources } = probe.attachment;
    this.probe = probe;
    probe.reportTo(this);
    if (this.sink.wholeDriver) probe.hookEntries();
    for (const region of [...probe.statics, ...resources.blocks().map(blockRegion)])
      this.watch(region);
    this.stopListening = resources.onBlock((event, block) => {
      this.forget(block.address);
      if (event === 'allocated') this.watch(blockRegion(block));
    });
  }

  private unfollow(): void {
    this.probe.reportTo(undefined);
    this.stopListening();
    for (const { unwatch } of this.watched.values()) unwatch();
    this.watched.clear();
  }

  private followReload(): void {
    const next = this.probe.successor();
    if (!next) return;
    this.unfollow();
    this.clients.length = 0;
    this.tasks!.probe = next;
    this.follow(next);
  }

  /** The memory checks come before an access, so they have already passed one that is being held. */
  private forget(address: number): void {
    const watched = this.watched.get(address);
    this.watched.delete(address);
    if (!watched) return;
    const { region, unwatch } = watched;
    const { machine, attachment } = this.probe;
    const isAwaited = this.clients.some(({ heldBefore }) => heldBefore === region);
    if (!isAwaited || !attachment.module.image.sanitized) return unwatch();
    const hart = machine.runningHart!;
    const client = this.tasks?.isInDriver(hart) === false ? undefined : this.sink.clientOn(hart);
    const call = client === undefined ? undefined : this.stateOf(client).calls.at(-1);
    // `kfree_rcu` gives a block up while its readers may still use it.
    if (call?.name.includes('rcu')) return unwatch();
    this.freed.set(region, call?.site);
    this.undos.push(unwatch);
  }

  private arrive(hart: Hart, step: Step, region?: MemoryRegion): void {
    this.sink.arrive(hart, step);
    const state = this.stateOf(step.client);
    state.enteredAt = undefined;
    if (hart.status === 'held') [state.steppedAt, state.heldBefore] = [hart.pc, region];
  }

  /** See `StepSink.resumes`. */
  private resumes(hart: Hart, client: number): boolean {
    if (!this.sink.resumes(hart)) return false;
    if (hart.status === 'held') return true;
    const state = this.stateOf(client);
    const region = state.heldBefore;
    state.steppedAt = state.heldBefore = undefined;
    if (region && this.freed.has(region)) this.reportUseAfterFree(hart, region, state);
    return true;
  }

  private reportUseAfterFree(hart: Hart, region: MemoryRegion, { calls }: ClientState): void {
    const { attachment, code } = this.probe;
    const { name } = region.locate(region.address).subject;
    const places = { allocated: region.allocatedAt, freed: this.freed.get(region) };
    attachment.report({
      kind: 'use-after-free',
      message: `Use after free: ${name} (${region.size} bytes) was freed just before this access`,
      backtrace: [attachment.module.hasCodeAt(hart.pc) ? code.siteOn(hart) : calls.at(-1)!.site],
      related: Object.entries(places).flatMap(([role, site]) => (site ? { role, site } : [])),
    });
  }

  private stateOf(client: number): ClientState {
    return (this.clients[client] ??= { calls: [], runs: new AccessRuns() });
  }

  private stepsOfCall(hart: Hart, callee: Callee, by: StepOrigin): CallSteps {
    const steps = this.stepsOnSubject(hart, callee, by);
    if (steps.before || callee.copies || !this.tasks) return steps;
    // The kernel answers for what its other functions touch, but another task may get in before one.
    return { before: { ...by, action: 'call', subject: { name: callee.name } } };
  }

  private stepsOnSubject(
    hart: Hart,
    { lock, frees, synchronises }: Callee,
    by: StepOrigin,
  ): CallSteps {
    if (lock) return this.stepsOfLock(hart.x(Register.a0 + (lock.argument ?? 0)), lock, by);
    if (!frees && (!synchronises || this.tasks)) return {};
    const pointer = hart.x(Register.a0);
    const region = [...this.watched.values()]
      .map((each) => each.region)
      .find(({ address, size }) => pointer >= address && pointer < address + size);
    if (!region) return {};
    const whole = { ...by, subject: region.locate(pointer).subject, start: 0, end: region.size };
    // RCU's readers cannot be seen, so where races are not confirmed, a driver that waits for them is trusted.
    const waitsForReaders = !this.tasks && this.probe.attachment.module.calls('synchronize_rcu');
    const isAtomic = !frees || waitsForReaders;
    if (frees) return { before: { ...whole, action: 'free', isAtomic } };
    return {
      before: { ...whole, action: 'write', isAtomic },
      after: () => ({ ...whole, action: 'read', isAtomic }),
    };
  }

  private stepsOfLock(address: number, lock: LockFunction, by: StepOrigin): CallSteps {
    if (lock.action !== 'acquire' && lock.action !== 'release') return {};
    const { names } = this.probe.attachment.locks;
    if (!this.locks.has(address))
      this.locks.set(address, {
        name: names.classOf(address, lock.kind, by.site)?.name ?? lock.kind,
      });
    const common = { ...by, subject: this.locks.get(address)! };
    if (lock.action !== 'acquire') return { before: { ...common, action: 'release' } };
    const { mode, mayGiveUp, succeeded } = lock;
    return {
      before: { ...common, action: mayGiveUp ? 'try' : 'ask', mode },
      after: (result) => (succeeded(result) ? { ...common, action: 'take', mode } : undefined),
    };
  }

  private watch(region: MemoryRegion): void {
    const { watches } = this.probe.machine;
    const unwatch = watches.add(region.address, region.size, (hart, access) =>
      this.accesses(hart, region, access),
    );
    this.watched.set(region.address, { region, unwatch });
  }

  /** The part of a loaded word that lies between the start of a string and its closing zero. */
  private withinString(
    hart: Hart,
    access: WatchedAccess,
    string: number,
  ): Pick<WatchedAccess, 'address' | 'size'> {
    const end = access.address + access.size;
    const address = string > access.address && string < end ? string : access.address;
    const zeroAt =
      this.probe.machine.virtualMemory.read(hart, address, end - address)?.indexOf(0) ?? -1;
    return { address, size: zeroAt < 0 ? end - address : zeroAt + 1 };
  }

  private accesses(hart: Hart, region: MemoryRegion, access: WatchedAccess): void {
    const { probe, sink } = this;
    const { pc } = hart;
    const { module } = probe.attachment;
    const isOwn = module.hasCodeAt(pc);
    if (module.stage === 'gone' || (!isOwn && this.tasks?.isInDriver(hart) === false)) return;
    const client = sink.clientOn(hart);
    if (client === undefined) return;
    const state = this.stateOf(client);
    // Freed memory may have been allocated anew, and then has a second watch.
    const isStale = this.freed.has(region) && state.heldBefore !== region;
    if (isStale || this.resumes(hart, client)) return;
    const { calls, runs } = state;
    const call = isOwn ? undefined : calls.at(-1);
    // The kernel's own accesses, such as counting the uses of a cdev, are not the driver's steps.
    if (!isOwn && (!call || call.before)) return;

    const { address, size } =
      call?.string === undefined ? access : this.withinString(hart, access, call.string);
    const { subject, offset } = region.locate(Math.max(address, region.address));
    const point = isOwn ? probe.code.at(pc) : undefined;
    if (point?.sequence) state.isInSequence = point.sequence === 'begin';
    const isLockless = point?.isLockless || (state.isInSequence && !access.isWrite);
    const step: MemoryStep = {
      client,
      subject,
      site: call?.site ?? probe.code.siteOn(hart),
      action: access.isWrite ? 'write' : 'read',
      isAtomic: access.isAtomic || (this.tasks ? isLockless : point?.isAtomic),
      start: offset,
      end: offset + size,
    };
    if (step.isAtomic) runs.endAll();
    else if (runs.absorb(call ?? pc, step)) return;
    this.arrive(hart, step, region);
  }
}
