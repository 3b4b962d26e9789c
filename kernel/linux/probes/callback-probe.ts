import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { CallSite } from '../../guest/driver.js';
import { placeOf } from '../../guest/fault.js';
import type { Resource } from '../../observe/resources.js';
import { snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import { MAX_ERRNO } from '../../user/abi.js';
import type { ExternalCall } from '../elf/module-file.js';
import { CallReturns } from './call-returns.js';
import { type Arming, armingBy, type CallbackKind } from './callback-kinds.js';
import { type Registration, registrationBy } from './callback-registrations.js';
import { isKernelPointer, KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import type { KernelRoutine } from './kernel-routine.js';
import { addressOf } from './kernel-symbols.js';
import type { Probe, ProbeContext } from './probe.js';
import type { Block, ResourceProbe } from './resource-probe.js';
import { registersOf, Unwinder } from './unwinder.js';

/** Something for which the kernel will call the module. */
interface Callback {
  readonly noun: string;
  readonly object?: number;
  readonly function?: number;
  /** The kernel function that takes it back, by each name it has had, and the arguments for that. */
  readonly undo: readonly string[];
  readonly undoArguments: readonly number[];
  /** Finds the line that armed it. That reads the debug information, so it waits for a report. */
  site(): CallSite;
}

/** A timer or the like, which may have run or been cancelled since. */
interface Armed extends Callback {
  readonly kind: CallbackKind;
  readonly object: number;
  readonly function: number;
  /** Whether it has been reported, as lying in memory that was freed. */
  readonly isFreed?: boolean;
}

const ARGUMENTS = [0, 1, 2, 3, 4, 5].map((index) => Register.a0 + index);
/** A module that is going waits this many times for this many milliseconds for its callbacks to return. */
const [WAITS, WAIT_MS] = [100, 50];
/** An RCU callback that is let run may arm one more. */
const DISARMING_PASSES = 3;

const argumentsOn = (hart: Hart): number[] => ARGUMENTS.map((register) => hart.x(register));
const keyOf = (undo: string, identity: readonly number[]): string => `${undo} ${identity.join()}`;

/**
 * Follows the timers, work items, notifiers and hooks of a module. It finds those that outlive their
 * memory or the module, and disarms the latter so that they cannot crash the guest.
 */
export class CallbackProbe implements Probe {
  /** What the module left, once it has gone. */
  left: readonly Resource[] = [];
  /** By the address of the object. */
  private readonly armed = new Map<number, Armed>();
  /** By `keyOf`, the oldest first. */
  private readonly registered = new Map<string, Callback>();
  private readonly registering: CallReturns<(hart: Hart) => void>;
  /** The kernel's calls of armed functions that have not returned. */
  private readonly running: CallReturns<Armed>;
  private readonly hookedFunctions = new Set<number>();
  /** While the module is being disarmed, the only callbacks that may still start. */
  private mayStart: ReadonlySet<Callback> | undefined;
  private readonly reportedLines = new Map<string, true>();

  constructor(
    private readonly context: ProbeContext,
    resources: ResourceProbe,
  ) {
    const { module, hooks } = context;
    this.registering = new CallReturns(hooks, (hart, finish) => finish(hart));
    this.running = new CallReturns(hooks, () => {});
    for (const call of module.file.externalCalls) {
      const arming = armingBy(call.symbol);
      if (arming) hooks.add(module.addressOf(call.at), (hart) => this.arm(hart, call, arming));
      const registration = registrationBy(call.symbol);
      if (registration) this.followRegistration(call, registration);
    }
    resources.onBlock((event, block) => {
      if (event === 'freed' && module.stage !== 'gone') this.checkFreed(block);
    });
  }

  /** Whether a callback is still in the module's code. If that has gone, a crash is about to follow. */
  get isRunning(): boolean {
    return this.running.pending.length > 0;
  }

  snapshot(): Undo {
    const { left } = this;
    return undoAll([
      ...[this.registering, this.running].map((returns) => returns.snapshot()),
      snapshotMap(this.armed),
      snapshotMap(this.registered),
      snapshotMap(this.reportedLines),
      () => void ([this.left, this.mayStart] = [left, undefined]),
    ]);
  }

  /** Records what is left and takes it back. For a module that has left nothing it makes no call. */
  *beforeGone(): KernelRoutine {
    const pending = this.pending();
    // One that runs and has armed itself again counts once.
    const running = this.running.pending.filter(({ object }) =>
      pending.every((other) => other.object !== object),
    );
    this.left = [...pending.filter(({ isFreed }) => !isFreed), ...this.registered.values()]
      .map((callback) => this.leakOf(callback))
      .concat(running.map((callback) => this.leakOf(callback, 'is still running')));
    // The others would use what the exit function has freed. An RCU callback is there to free memory.
    this.mayStart = new Set(pending.filter(({ kind }) => !kind.isPending));

    // Undoing one may undo older ones, since the module may have registered those in its hook.
    for (const [key, callback] of [...this.registered].reverse())
      if (this.registered.has(key)) yield* this.call(callback.undo, callback.undoArguments);
    for (let waits = 0; waits < WAITS && this.isRunning; waits++)
      yield* this.call(['msleep'], [WAIT_MS]);
    for (let pass = 0; pass < DISARMING_PASSES; pass++)
      for (const callback of this.pending()) yield* this.cancel(callback);
  }

  private *cancel(callback: Armed): KernelRoutine {
    const { machine } = this.context;
    const { kind, object } = callback;
    // One barrier ends all RCU callbacks, and cancelling waits for ever for one that never returns.
    if (this.armed.get(object) !== callback) return;
    if (this.running.pending.some((other) => other.object === object)) return;
    if (kind.disableCountOffset !== undefined) {
      const count = object + kind.disableCountOffset;
      machine.virtualMemory.clear(machine.runningHart!, count, Int32Array.BYTES_PER_ELEMENT);
    }
    yield* this.call(callback.undo, callback.undoArguments);
  }

  private *call(names: readonly string[], args: readonly number[]): KernelRoutine {
    const address = addressOf(this.context.facts, this.presentName(names));
    if (address !== undefined) yield { address, args };
  }

  private presentName(names: readonly string[]): string {
    return names.find((name) => addressOf(this.context.facts, name) !== undefined) ?? names[0]!;
  }

  private arm(hart: Hart, call: ExternalCall, arming: Arming): void {
    const { machine, module, hooks } = this.context;
    const { kind } = arming;
    const args = argumentsOn(hart);
    const object = args[arming.object]!;
    const target =
      arming.function === undefined
        ? new KernelMemory(machine, hart).pointer(object + kind.functionOffset)
        : args[arming.function]!;
    // An inline function of a header may arm one of the kernel's own.
    if (!isKernelPointer(target) || !(module.hasCodeAt(target) || module.placeOf(object))) return;
    this.armed.set(object, {
      kind,
      noun: kind.noun,
      object,
      function: target,
      undo: kind.cancel,
      undoArguments: [object],
      site: this.siteOf(hart, call),
    });
    if (this.hookedFunctions.has(target)) return;
    this.hookedFunctions.add(target);
    hooks.add(target, (entering) => this.entered(entering, target, kind, call));
  }

  /** A hart is at the start of a function that has been armed. */
  private entered(hart: Hart, target: number, kind: CallbackKind, call: ExternalCall): void {
    const callback = this.calledOn(hart, target, kind);
    if (callback && !callback.kind.isPending) this.armed.delete(callback.object);
    const returnsTo = hart.x(Register.ra);
    const { module } = this.context;
    if (!module.hasCodeAt(target) || module.hasCodeAt(returnsTo)) return;
    if (this.mayStart && !(callback && this.mayStart.has(callback))) {
      // To an hrtimer this means not to start again.
      hart.setX(Register.a0, 0);
      hart.jump(BigInt(returnsTo));
    } else if (callback) {
      // The function returns to its caller, as it does after a tail call.
      this.running.expect(hart, { ...call, tail: true }, callback);
    }
  }

  /** Tells by its argument which callback a function has been called for. */
  private calledOn(hart: Hart, target: number, { dataOffset }: CallbackKind): Armed | undefined {
    const argument = hart.x(Register.a0);
    const callback = this.armed.get(argument);
    if (callback?.function === target) return callback;
    if (dataOffset === undefined) return undefined;
    const memory = new KernelMemory(this.context.machine, hart);
    return [...this.armed.values()].find(
      (each) => each.function === target && memory.pointer(each.object + dataOffset) === argument,
    );
  }

  private followRegistration(call: ExternalCall, registration: Registration): void {
    const { machine, facts, module, hooks } = this.context;
    const { noun, undo, variant, hiddenBy } = registration;
    const undoAddress = addressOf(facts, undo);
    if (undoAddress === undefined || (hiddenBy && module.calls(hiddenBy))) return;
    hooks.add(module.addressOf(call.at), (calling) => {
      const [args, site] = [argumentsOn(calling), this.siteOf(calling, call)];
      this.registering.expect(calling, call, (hart) => {
        const result = hart.x(Register.a0);
        if (result < 0 && result >= -MAX_ERRNO) return;
        const memory = new KernelMemory(machine, hart);
        const registered = registration.registered({ args, result, memory, module });
        if (!registered) return;
        const { identity, rest = [] } = registered;
        const undoArguments = [...identity, ...rest];
        const callback = { ...registered, noun, undo: [undo], undoArguments, site };
        this.registered.set(keyOf(undo, identity), callback);
      });
    });
    // The kernel's function is hooked, since the kernel may call it for the module, as `devm_` does.
    for (const address of [undoAddress, variant && addressOf(facts, variant)]) {
      if (!address || this.hookedFunctions.has(address)) continue;
      this.hookedFunctions.add(address);
      hooks.add(address, (hart) => {
        const args = argumentsOn(hart);
        for (let count = 1; count <= args.length; count++)
          this.registered.delete(keyOf(undo, args.slice(0, count)));
      });
    }
  }

  /** The compiler may have made a function of an inline one from a header. Then its caller has the line. */
  private siteOf(hart: Hart, call: ExternalCall): () => CallSite {
    const { machine, module } = this.context;
    const returnsTo = call.tail
      ? hart.x(Register.ra)
      : new KernelMemory(machine, hart).pointer(hart.x(Register.s0) - POINTER_SIZE);
    return () => {
      const own = module.sitesAt(call.at)[0]!;
      const caller = module.placeOf(returnsTo - 1);
      return own.at || !caller ? own : (module.sitesAt(caller).find(({ at }) => at) ?? own);
    };
  }

  /** The timers and the like that the kernel has yet to call. */
  pending(candidates: Iterable<Armed> = this.armed.values()): Armed[] {
    const memory = new KernelMemory(this.context.machine);
    return [...candidates].filter(
      ({ kind, object, function: target }) =>
        memory.pointer(object + kind.functionOffset) === target &&
        (kind.isPending?.(object, memory) ?? true),
    );
  }

  private checkFreed({ address, size }: Block): void {
    const { armed, registered } = this;
    if (armed.size + registered.size === 0) return;
    const end = address + Math.max(size, 1);
    const isInside = ({ object = 0 }: Callback): boolean => object >= address && object < end;
    // A driver may have a timer in each of thousands of blocks, or free megabytes at once.
    const inside =
      armed.size * POINTER_SIZE < size
        ? [...armed.values()].filter(isInside)
        : Array.from({ length: Math.ceil((end - address) / POINTER_SIZE) }).flatMap(
            (_, index) => armed.get(address + index * POINTER_SIZE) ?? [],
          );
    for (const { object } of inside) armed.delete(object);
    for (const callback of this.pending(inside.filter(({ isFreed }) => !isFreed))) {
      armed.set(callback.object, { ...callback, isFreed: true });
      this.reportFreed(callback, 'pending', 'armed');
    }
    for (const [key, callback] of registered) {
      if (!isInside(callback)) continue;
      registered.delete(key);
      this.reportFreed(callback, 'registered', 'registered');
    }
  }

  private reportFreed(callback: Callback, state: string, role: string): void {
    const { machine, facts, module } = this.context;
    const hart = machine.runningHart!;
    const unwinder = new Unwinder(new KernelMemory(machine, hart), facts, module);
    const { backtrace } = unwinder.stackOf(registersOf(hart));
    const site = callback.site();
    const line = `${placeOf(backtrace[0] ?? site)} ${callback.noun}`;
    if (this.reportedLines.has(line)) return;
    this.reportedLines.set(line, true);
    this.context.report({
      kind: 'leak',
      message: `Leak: memory is freed while ${this.nameOf(callback)} is still ${state} in it. Call ${this.cureOf(callback)} first`,
      backtrace,
      related: [{ role, site }],
    });
  }

  private leakOf(callback: Callback, state?: string): Resource {
    const name = this.nameOf(callback) + (state ? ` and ${state}` : '');
    const description = `${name} (call ${this.cureOf(callback)} first)`;
    return { kind: 'callback', description, site: callback.site() };
  }

  /** Such as `a timer that calls on_beat()`. */
  private nameOf({ noun, function: target = 0 }: Callback): string {
    const { module } = this.context;
    const place = module.placeOf(target);
    const name = place && module.file.symbolAt(place)?.name;
    return name ? `${noun} that calls ${name}()` : noun;
  }

  /** A function with leading underscores has a wrapper without, which is what drivers call. */
  private cureOf({ undo }: Callback): string {
    return `${this.presentName(undo).replace(/^_+/, '')}()`;
  }
}
