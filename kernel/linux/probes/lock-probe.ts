import type { Hart } from '../../../machine/hart.js';
import type { Hook } from '../../../machine/hooks.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { Machine } from '../../../machine/machine.js';
import { type CallSite, type Claim, LockLedger } from '../../lock-ledger.js';
import type { ExternalCall } from '../elf/module-file.js';
import { addressOf, type KernelFacts } from './kernel-facts.js';
import type { LoadedModule } from './loaded-module.js';
import { type LockFunction, lockFunction, SEMAPHORE_WAITS } from './lock-functions.js';
import { LockNames } from './lock-names.js';

const JALR_BYTES = 4;
const LONGEST_NAME = 128;

/** A call that has asked for a lock and not yet returned. */
interface OpenCall {
  readonly claim: Claim;
  readonly task: number;
  readonly returnsTo: number;
  succeeded(result: number): boolean;
}

/**
 * Follows a module's locks by hooks on its own calls to the lock functions, and on where those
 * return. The kernel's other locks cost nothing, and the guest cannot tell that it is watched.
 */
export class LockProbe {
  readonly ledger = new LockLedger();
  private readonly names: LockNames;
  /** By stack pointer, which tells apart tasks as well as interrupts within one. */
  private readonly openCalls = new Map<number, OpenCall>();
  private readonly returnAddresses = new Set<number>();
  private readonly removals: (() => void)[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
    private readonly module: LoadedModule,
  ) {
    this.names = new LockNames(module);
    const used = module.file.externalCalls().flatMap((call) => {
      const callee = lockFunction(call.symbol);
      if (callee) this.hook(module.addressOf(call.at), this.callHook(call, callee));
      return callee?.kind ?? [];
    });
    for (const name of used.includes('semaphore') ? SEMAPHORE_WAITS : []) {
      const address = addressOf(facts, name);
      if (address !== undefined) this.hook(address, (hart) => this.semaphoreWaits(hart));
    }
  }

  detach(): void {
    for (const remove of this.removals) remove();
  }

  private hook(address: number, hook: Hook): void {
    this.removals.push(this.machine.hooks.add(address, hook));
  }

  private callHook(call: ExternalCall, callee: LockFunction): Hook {
    const { machine, module, ledger, names } = this;
    let site: CallSite | undefined;
    return (hart) => {
      const lock = hart.x(Register.a0 + (callee.argument ?? 0));
      const pid = this.pidOn(hart);
      if (callee.action === 'acquire') {
        site ??= module.siteAt(call.at);
        const lockClass = names.classOf(lock, callee.kind, site);
        if (!lockClass) return;
        const claim = ledger.request({
          lock,
          lockClass,
          site,
          pid,
          mode: callee.mode,
          since: machine.now,
        });
        const returnsTo = call.tail ? hart.x(Register.ra) : hart.pc + JALR_BYTES;
        this.awaitReturn(hart, {
          claim,
          task: hart.x(Register.tp),
          returnsTo,
          succeeded: callee.succeeded,
        });
      } else if (callee.action === 'release') {
        ledger.release(lock, pid, machine.now);
      } else if (callee.action === 'init') {
        names.initialised(
          lock,
          callee.kind,
          machine.virtualMemory.readString(hart, hart.x(Register.a1), LONGEST_NAME),
        );
      } else {
        const holder = ledger.holderOf(lock, pid);
        if (holder) holder.mode = 'shared';
      }
    };
  }

  private awaitReturn(hart: Hart, call: OpenCall): void {
    this.openCalls.set(hart.x(Register.sp), call);
    if (this.returnAddresses.has(call.returnsTo)) return;
    this.returnAddresses.add(call.returnsTo);
    this.hook(call.returnsTo, (returning) => this.returned(returning));
  }

  private returned(hart: Hart): void {
    const stack = hart.x(Register.sp);
    const call = this.openCalls.get(stack);
    if (call?.returnsTo !== hart.pc) return;
    this.openCalls.delete(stack);
    if (call.succeeded(hart.low(Slot.x0 + Register.a0)))
      this.ledger.grant(call.claim, this.machine.now);
    else this.ledger.withdraw(call.claim);
  }

  private semaphoreWaits(hart: Hart): void {
    for (const { task, claim } of this.openCalls.values()) {
      if (task === hart.x(Register.tp)) claim.contended = true;
    }
  }

  /** In the kernel, `tp` points to the present task. */
  private pidOn(hart: Hart): number {
    return (
      this.machine.virtualMemory.readNumber(hart, hart.x(Register.tp) + this.facts.pidOffset, 4) ??
      0
    );
  }
}
