/** The Supervisor Binary Interface, version 1.0, which firmware would serve on a real board. */
import { CYCLES_PER_TIMEBASE_TICK, PAGE_SIZE } from './board.js';
import type { Hart } from './hart.js';
import { Register } from './isa/formats.js';
import { Slot } from './layout.js';
import { pagePieces } from './memory.js';
import { Interrupt } from './privileged.js';

export interface Platform {
  readonly harts: readonly Hart[];
  isRam(physical: number): boolean;
  halt(reason: 'shutdown' | 'reboot'): void;
}

export const SbiExtension = {
  base: 0x10,
  time: 0x54494d45,
  ipi: 0x735049,
  remoteFence: 0x52464e43,
  hartState: 0x48534d,
  systemReset: 0x53525354,
} as const;

const SbiError = {
  notSupported: -2,
  invalidParameter: -3,
  invalidAddress: -5,
  alreadyAvailable: -6,
} as const;
const SPECIFICATION_VERSION = 1 << 24;
/** "kft": far from the small numbers that are assigned to other firmware. */
const IMPLEMENTATION_ID = 0x6b6674;
const ALL_HARTS = -1;
const HartState = { started: 0, stopped: 1 } as const;
const COLD_REBOOT = 1;
const WARM_REBOOT = 2;
/** The last of the standard reasons for a reset. */
const SYSTEM_FAILURE = 1;
const Suspension = { retentive: 0, nonRetentive: 0x8000_0000 } as const;
/** A longer range is quicker to flush all at once. */
const MOST_PAGES_TO_FLUSH = 64;

/** Returns a value, or an `SbiError`. */
type SbiFunction = (caller: Hart, platform: Platform) => number;

const argument = (hart: Hart, index: number): number => hart.x(Register.a0 + index);
const wordArgument = (hart: Hart, index: number): number =>
  hart.low(Slot.x0 + Register.a0 + index) >>> 0;
const exactArgument = (hart: Hart, index: number): bigint =>
  hart.get(Slot.x0 + Register.a0 + index);

/** A function that acts on the harts named by its first two arguments, a mask and its base. */
function forHarts(action: (target: Hart, caller: Hart) => void): SbiFunction {
  return (caller, { harts }) => {
    const base = argument(caller, 1);
    if (base !== ALL_HARTS && !harts[base]) return SbiError.invalidParameter;
    const mask = base === ALL_HARTS ? -1 : wordArgument(caller, 0) << base;
    for (const target of harts) {
      if (mask & (1 << target.id) && target.status !== 'stopped') action(target, caller);
    }
    return 0;
  };
}

function flushRange(flushEverything: (target: Hart) => void): SbiFunction {
  return forHarts((target, caller) => {
    const size = argument(caller, 3);
    if (size <= 0 || size > MOST_PAGES_TO_FLUSH * PAGE_SIZE) flushEverything(target);
    else
      for (const [address] of pagePieces(argument(caller, 2), size)) target.tlb.flushPage(address);
  });
}

const setTimer: SbiFunction = (hart) => {
  const ticks = argument(hart, 0);
  hart.setTimer(ticks < 0 ? Infinity : ticks * CYCLES_PER_TIMEBASE_TICK);
  return 0;
};

const startHart: SbiFunction = (caller, platform) => {
  const target = platform.harts[argument(caller, 0)];
  if (!target) return SbiError.invalidParameter;
  if (target.status !== 'stopped') return SbiError.alreadyAvailable;
  if (!platform.isRam(argument(caller, 1))) return SbiError.invalidAddress;
  target.start(exactArgument(caller, 1), exactArgument(caller, 2));
  return 0;
};

const stopHart: SbiFunction = (hart) => {
  hart.setTimer(Infinity);
  hart.suspend('stopped');
  return 0;
};

const hartStatus: SbiFunction = (caller, { harts }) => {
  const target = harts[argument(caller, 0)];
  if (!target) return SbiError.invalidParameter;
  return target.status === 'stopped' ? HartState.stopped : HartState.started;
};

const suspendHart: SbiFunction = (hart) => {
  const type = wordArgument(hart, 0);
  if (type === Suspension.nonRetentive) return SbiError.notSupported;
  if (type !== Suspension.retentive) return SbiError.invalidParameter;
  hart.waitForInterrupt();
  return 0;
};

const resetSystem: SbiFunction = (hart, platform) => {
  const type = wordArgument(hart, 0);
  if (type > WARM_REBOOT || wordArgument(hart, 1) > SYSTEM_FAILURE)
    return SbiError.invalidParameter;
  platform.halt(type >= COLD_REBOOT ? 'reboot' : 'shutdown');
  return 0;
};

const probeExtension: SbiFunction = (hart) => Number(extensions.has(argument(hart, 0)));
const zero: SbiFunction = () => 0;

/** Each extension's functions, by their number. */
const extensions: ReadonlyMap<number, readonly SbiFunction[]> = new Map([
  // After the probe come mvendorid, marchid and mimpid.
  [
    SbiExtension.base,
    [
      () => SPECIFICATION_VERSION,
      () => IMPLEMENTATION_ID,
      () => 1,
      probeExtension,
      zero,
      zero,
      zero,
    ],
  ],
  [SbiExtension.time, [setTimer]],
  [SbiExtension.ipi, [forHarts((target) => target.setInterrupt(Interrupt.software, true))]],
  [
    SbiExtension.remoteFence,
    // A remote fence.i has nothing to do, like a local one.
    [
      forHarts(() => {}),
      flushRange(({ tlb }) => tlb.flushAll()),
      flushRange(({ tlb }) => tlb.flushAddressSpace()),
    ],
  ],
  [SbiExtension.hartState, [startHart, stopHart, hartStatus, suspendHart]],
  [SbiExtension.systemReset, [resetSystem]],
]);

export function serveSbiCall(hart: Hart, platform: Platform): void {
  const serve = extensions.get(hart.x(Register.a7))?.[hart.x(Register.a6)];
  const result = serve ? serve(hart, platform) : SbiError.notSupported;
  hart.setX(Register.a0, Math.min(result, 0));
  hart.setX(Register.a1, Math.max(result, 0));
}
