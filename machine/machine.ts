import {
  MAX_HARTS,
  MAX_MEMORY_MEGABYTES,
  MIN_MEMORY_MEGABYTES,
  NANOSECONDS_PER_CYCLE,
  POWER_ON_DATE,
} from './board.js';
import { Bus } from './devices/bus.js';
import { createDevices } from './devices/index.js';
import { Plic } from './devices/plic.js';
import { Uart16550 } from './devices/uart-16550.js';
import { Engine } from './engine/engine.js';
import { Activity } from './hart-clock.js';
import { type Board, Hart, type HartState } from './hart.js';
import type { Hooks } from './hooks.js';
import { Memory } from './memory.js';
import { PageHistory, type UndoLog } from './page-history.js';
import { type Platform, serveSbiCall } from './sbi.js';
import { Scheduler, type SchedulerState } from './scheduler.js';
import { VirtualMemory } from './virtual-memory.js';
import { Watches } from './watches.js';

export interface MachineOptions {
  readonly harts: number;
  readonly memoryMegabytes: number;
  /** The RTC's, in seconds since 1970. Default: `POWER_ON_DATE`. */
  readonly powerOnDate?: number;
  /**
   * How often code is interpreted before it is translated, from 1 to 30,000; `Infinity` turns the
   * translator off. It changes the speed of a run and nothing else.
   */
  readonly translateAfter?: number;
}

export type HaltReason = 'shutdown' | 'reboot';

/** Everything but RAM, as plain data. */
export interface MachineState {
  readonly harts: readonly HartState[];
  readonly devices: readonly object[];
  readonly scheduler: SchedulerState;
  readonly halted: HaltReason | undefined;
}

/** A moment that the machine can go back to, any number of times. Hooks and watches are no part of it. */
export interface Snapshot {
  readonly state: MachineState;
  readonly pages: UndoLog;
}

/** Nanoseconds that a hart has spent in each state. */
export type HartTimes = Record<keyof typeof Activity, number>;

function checkRange(name: string, value: number, least: number, greatest: number): void {
  if (Number.isInteger(value) && value >= least && value <= greatest) return;
  throw new RangeError(`${name} must be a whole number from ${least} to ${greatest}, not ${value}`);
}

/** The board. All harts are stopped until one is started. Times are in guest nanoseconds. */
export class Machine {
  readonly memory: Memory;
  readonly virtualMemory: VirtualMemory;
  readonly history: PageHistory;
  readonly harts: readonly Hart[];
  readonly bus: Bus;
  readonly uarts: readonly Uart16550[];
  readonly engine: Engine;
  readonly hooks: Hooks;
  readonly watches = new Watches((page) => this.harts.forEach(({ tlb }) => tlb.closePage(page)));
  /** Runs at the end of every turn. It may release harts. */
  afterTurn: (() => void) | undefined;
  /** Set once the guest has asked to be powered off or reset. */
  halted: HaltReason | undefined;
  private readonly scheduler: Scheduler;

  constructor({
    harts,
    memoryMegabytes,
    powerOnDate = POWER_ON_DATE,
    translateAfter,
  }: MachineOptions) {
    checkRange('The number of harts', harts, 1, MAX_HARTS);
    checkRange(
      'The memory size in MB',
      memoryMegabytes,
      MIN_MEMORY_MEGABYTES,
      MAX_MEMORY_MEGABYTES,
    );
    if (translateAfter !== undefined && translateAfter !== Infinity)
      checkRange('translateAfter', translateAfter, 1, 30_000);
    const memory = (this.memory = new Memory(memoryMegabytes * 2 ** 20));
    this.virtualMemory = new VirtualMemory(memory);
    this.history = new PageHistory(memory);

    const board: Board = {
      watches: this.watches,
      readTime: () => this.scheduler.readTime(),
      wake: (hart) => this.scheduler.wake(hart),
      supervisorCall: (hart) => serveSbiCall(hart, platform),
    };
    this.harts = Array.from({ length: harts }, (_, id) => new Hart(id, memory, board));
    const platform: Platform = {
      harts: this.harts,
      isRam: (physical) => memory.isRam(physical),
      halt: (reason) => this.halt(reason),
    };

    this.scheduler = new Scheduler(this.harts, (hart) => {
      this.engine.runTurn(hart);
      this.afterTurn?.();
    });
    const plic = new Plic(this.harts);
    const devices = createDevices({
      powerOnDate,
      now: board.readTime,
      interruptLine: (source) => plic.input(source),
      createTimer: (onExpiry) => this.scheduler.createTimer(onExpiry),
    });
    this.bus = new Bus([plic, ...devices]);
    this.uarts = devices.filter((device) => device instanceof Uart16550);
    this.engine = new Engine(memory, this.bus, this.harts, translateAfter);
    this.hooks = this.engine.hooks;
  }

  /** In a hook, this is the time of the hart that reached it. */
  get now(): number {
    return this.scheduler.now * NANOSECONDS_PER_CYCLE;
  }

  /** In a hook: the hart that reached it. */
  get runningHart(): Hart | undefined {
    return this.scheduler.current;
  }

  /** When something next happens without input from outside. `Infinity` if nothing ever does. */
  get nextEvent(): number {
    return this.scheduler.nextEvent * NANOSECONDS_PER_CYCLE;
  }

  /** Runs until a time, `requestStop` or a halt. How a run is cut into calls does not change it. */
  runUntil(time: number): void {
    if (!this.halted) this.scheduler.run(Math.floor(time / NANOSECONDS_PER_CYCLE));
  }

  /** From a hook or a device: makes `runUntil` return within a few instructions. */
  requestStop(): void {
    this.scheduler.requestStop();
  }

  timesOf({ clock }: Hart): HartTimes {
    const time = (activity: number): number =>
      clock.spentOn(activity, this.scheduler.now) * NANOSECONDS_PER_CYCLE;
    return {
      user: time(Activity.user),
      supervisor: time(Activity.supervisor),
      idle: time(Activity.idle),
    };
  }

  /** TLBs are emptied here as in `restoreState`, so that both runs go on alike. */
  saveState(): MachineState {
    this.flushTlbs();
    const harts = this.harts.map((hart) => hart.save());
    return {
      harts,
      devices: this.bus.save(),
      scheduler: this.scheduler.save(),
      halted: this.halted,
    };
  }

  restoreState(state: MachineState): void {
    this.flushTlbs();
    this.harts.forEach((hart, id) => hart.restore(state.harts[id]!));
    this.bus.restore(state.devices);
    this.scheduler.restore(state.scheduler);
    this.halted = state.halted;
  }

  /** It keeps a copy of each page that is written afterwards, until it is released. */
  snapshot(): Snapshot {
    return { pages: this.history.mark(), state: this.saveState() };
  }

  restore({ state, pages }: Snapshot): void {
    this.history.rewind(pages);
    this.restoreState(state);
  }

  release({ pages }: Snapshot): void {
    this.history.forget(pages);
  }

  private halt(reason: HaltReason): void {
    this.halted = reason;
    this.scheduler.current?.suspend('stopped');
    this.requestStop();
  }

  private flushTlbs(): void {
    for (const hart of this.harts) hart.tlb.flushAll();
  }
}
