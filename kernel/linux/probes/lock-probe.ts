import type { Hart } from '../../../machine/hart.js';
import type { Hook } from '../../../machine/hooks.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { CallSite } from '../../guest/driver.js';
import { type LockClaim, LockTracker } from '../../observe/lock-tracker.js';
import { type Undo, undoAll } from '../../observe/snapshot.js';
import type { ExternalCall } from '../elf/module-file.js';
import { CallReturns } from './call-returns.js';
import { currentTask, KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import { type LockFunction, lockFunction, SEMAPHORE_WAITS } from './lock-functions.js';
import { LockNames } from './lock-names.js';
import type { Probe, ProbeContext } from './probe.js';
import type { ResourceProbe } from './resource-probe.js';

const LONGEST_NAME = 128;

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
  readonly tracker = new LockTracker();
  readonly names: LockNames;
  private readonly returns: CallReturns<OpenCall>;

  constructor(
    private readonly context: ProbeContext,
    readonly resources: ResourceProbe,
  ) {
    const { machine, facts, module, hooks } = context;
    this.returns = new CallReturns(hooks, (hart, call) => this.returned(hart, call));
    this.names = new LockNames(module, this.tracker);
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

  snapshot(): Undo {
    return undoAll([this.tracker.snapshot(), this.names.snapshot(), this.returns.snapshot()]);
  }

  private callHook(call: ExternalCall, callee: LockFunction): Hook {
    const { tracker, names } = this;
    const { machine, module } = this.context;
    let site: CallSite | undefined;
    return (hart) => {
      const lock = hart.x(Register.a0 + (callee.argument ?? 0));
      const memory = new KernelMemory(machine, hart);
      const task = currentTask(hart);
      const pid = memory.int(task + this.context.facts.pidOffset);
      if (callee.action === 'acquire') {
        site ??= module.siteAt(call.at);
        const lockClass = names.classOf(lock, callee.kind, site);
        if (!lockClass) return;
        const claim = tracker.request({
          lock,
          lockClass,
          site,
          pid,
          mode: callee.mode,
          since: machine.now,
          mayGiveUp: callee.mayGiveUp,
        });
        this.returns.expect(hart, call, { claim, task, succeeded: callee.succeeded });
      } else if (callee.action === 'release') {
        tracker.release(lock, pid, machine.now);
      } else if (callee.action === 'init') {
        names.initialised(lock, callee.kind, memory.string(hart.x(Register.a1), LONGEST_NAME));
      } else {
        const holder = tracker.holderOf(lock, pid);
        if (holder) holder.mode = 'shared';
      }
    };
  }

  private returned(hart: Hart, call: OpenCall): void {
    if (call.succeeded(hart.low(Slot.x0 + Register.a0)))
      this.tracker.grant(call.claim, this.context.machine.now);
    else this.tracker.withdraw(call.claim);
  }

  private semaphoreWaits(hart: Hart): void {
    for (const { task, claim } of this.returns.pending) {
      if (task === hart.x(Register.tp)) claim.contended = true;
    }
  }
}
