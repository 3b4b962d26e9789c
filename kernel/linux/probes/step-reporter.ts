import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { WatchedAccess } from '../../../machine/watches.js';
import type { CallSite } from '../../guest/driver.js';
import type { MemoryStep, Step, Subject } from '../../guest/schedule.js';
import type { StepSink, StepSource } from '../../observe/schedule/step-source.js';
import { AccessRuns } from './access-runs.js';
import { currentTask } from './kernel-memory.js';
import type { LockFunction } from './lock-functions.js';
import { blockRegion, type MemoryRegion } from './shared-memory.js';
import type { Callee, StepProbe } from './step-probe.js';

/** An `auipc` and a `jalr`. */
const CALL_BYTES = 8;

/** A call from the driver into the kernel. */
interface OpenCall {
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

/** Turns what a module's clients do during one schedule into steps. */
export class StepReporter implements StepSource {
  readonly taskOn = currentTask;
  private readonly clients: { calls: OpenCall[]; runs: AccessRuns }[] = [];
  private readonly locks = new Map<number, Subject>();
  /** By address. */
  private readonly watched = new Map<number, { region: MemoryRegion; unwatch: () => void }>();
  private readonly stopListening: () => void;

  constructor(
    private readonly probe: StepProbe,
    private readonly sink: StepSink,
  ) {
    const { resources } = probe.attachment;
    for (const region of [...probe.statics, ...resources.blocks().map(blockRegion)])
      this.watch(region);
    this.stopListening = resources.onBlock((event, block) => {
      this.watched.get(block.address)?.unwatch();
      this.watched.delete(block.address);
      if (event === 'allocated') this.watch(blockRegion(block));
    });
  }

  detach(): void {
    this.stopListening();
    for (const { unwatch } of this.watched.values()) unwatch();
  }

  /** At the start of a call into the kernel, which may be just where the last one returns. */
  calls(hart: Hart, callee: Callee): void {
    const { probe, sink } = this;
    const client = sink.clientOn(hart);
    if (client === undefined || sink.resumes(hart)) return;
    this.returns(hart);
    const site = probe.code.siteOn(hart);
    const returnsTo = callee.tail ? hart.x(Register.ra) : hart.pc + CALL_BYTES;
    const steps = this.stepsOfCall(hart, callee, { client, site });
    const { calls, runs } = this.stateOf(client);
    const string = callee.readsWords ? hart.x(Register.a0) : undefined;
    calls.push({ site, returnsTo, stack: hart.x(Register.sp), string, ...steps });
    probe.expectReturn(returnsTo);
    if (!steps.before) return;
    runs.endAll();
    sink.arrive(hart, steps.before);
  }

  returns(hart: Hart): void {
    const client = this.sink.clientOn(hart);
    const calls = client === undefined ? [] : this.stateOf(client).calls;
    const call = calls.at(-1);
    if (call?.returnsTo !== hart.pc || call.stack !== hart.x(Register.sp)) return;
    calls.pop();
    const step = call.after?.(hart.low(Slot.x0 + Register.a0));
    if (step) this.sink.note(step);
  }

  private stateOf(client: number): { calls: OpenCall[]; runs: AccessRuns } {
    return (this.clients[client] ??= { calls: [], runs: new AccessRuns() });
  }

  private stepsOfCall(
    hart: Hart,
    { lock, frees, synchronises }: Callee,
    by: StepOrigin,
  ): CallSteps {
    if (lock) return this.stepsOfLock(hart.x(Register.a0 + (lock.argument ?? 0)), lock, by);
    if (!frees && !synchronises) return {};
    const pointer = hart.x(Register.a0);
    const region = [...this.watched.values()]
      .map((each) => each.region)
      .find(({ address, size }) => pointer >= address && pointer < address + size);
    if (!region) return {};
    const whole = { ...by, subject: region.locate(pointer).subject, start: 0, end: region.size };
    // RCU's readers cannot be seen, so a free is assumed safe if the driver waits for them.
    const isAtomic = !frees || this.probe.attachment.module.calls('synchronize_rcu');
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
    const client = sink.clientOn(hart);
    if (client === undefined || sink.resumes(hart)) return;
    const { calls, runs } = this.stateOf(client);
    const { pc } = hart;
    const isOwn = probe.attachment.module.hasCodeAt(pc);
    const call = isOwn ? undefined : calls.at(-1);
    // The kernel's own accesses, such as counting the uses of a cdev, are not the driver's steps.
    if (!isOwn && (!call || call.before)) return;

    const { address, size } =
      call?.string === undefined ? access : this.withinString(hart, access, call.string);
    const { subject, offset } = region.locate(Math.max(address, region.address));
    const step: MemoryStep = {
      client,
      subject,
      site: call?.site ?? probe.code.siteOn(hart),
      action: access.isWrite ? 'write' : 'read',
      isAtomic: access.isAtomic || (isOwn && probe.code.isAtomicAt(pc)),
      start: offset,
      end: offset + size,
    };
    if (step.isAtomic) runs.endAll();
    else if (runs.absorb(call ?? pc, step)) return;
    sink.arrive(hart, step);
  }
}
