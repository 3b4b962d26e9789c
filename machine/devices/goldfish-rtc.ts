import { NANOSECONDS_PER_CYCLE } from '../board.js';
import type { Alarm } from '../scheduler.js';
import type { Device, InterruptLine } from './bus.js';

const Reg = {
  TIME_LOW: 0x00,
  TIME_HIGH: 0x04,
  ALARM_LOW: 0x08,
  ALARM_HIGH: 0x0c,
  IRQ_ENABLED: 0x10,
  CLEAR_ALARM: 0x14,
  ALARM_STATUS: 0x18,
  CLEAR_INTERRUPT: 0x1c,
} as const;

const CYCLE = BigInt(NANOSECONDS_PER_CYCLE);

const lowWord = (value: bigint): number => Number(BigInt.asUintN(32, value));
const highWord = (value: bigint): number => lowWord(value >> 32n);
const joinWords = (high: number, low: number): bigint => (BigInt(high) << 32n) | BigInt(low);

/** The board's time, for a device. */
export interface DeviceClock {
  /** In cycles. */
  now(): number;
  /** To be called when an alarm's deadline has changed. */
  reschedule(): void;
}

/** The Goldfish real-time clock: nanoseconds since 1970, and one alarm. */
export class GoldfishRtc implements Device, Alarm {
  readonly accessSizes = [4];
  /** As on QEMU, one unused word follows the registers. */
  readonly size = 0x24;
  state = {
    /** The date at cycle 0. */
    epoch: 0n,
    /** Reading the low word latches the high one, so that the two agree. */
    timeHigh: 0,
    alarmHigh: 0,
    alarmLow: 0,
    deadline: Infinity,
    interruptEnabled: false,
    interruptPending: false,
  };

  /** `date` is the one at power-on, in seconds since 1970. */
  constructor(
    private readonly clock: DeviceClock,
    private readonly interrupt: InterruptLine,
    date: number,
  ) {
    this.state.epoch = BigInt(date) * 1_000_000_000n;
  }

  get deadline(): number {
    return this.state.deadline;
  }

  ring(): void {
    this.state.deadline = Infinity;
    this.state.interruptPending = true;
    this.update();
  }

  read(offset: number): number {
    const { state } = this;
    switch (offset) {
      case Reg.TIME_LOW:
        state.timeHigh = highWord(this.date);
        return lowWord(this.date);
      case Reg.TIME_HIGH:
        return state.timeHigh;
      case Reg.ALARM_LOW:
        return state.alarmLow;
      case Reg.ALARM_HIGH:
        return state.alarmHigh;
      case Reg.IRQ_ENABLED:
        return Number(state.interruptEnabled);
      case Reg.ALARM_STATUS:
        return Number(state.deadline !== Infinity);
      default:
        return 0;
    }
  }

  write(offset: number, value: number): void {
    const { state, date } = this;
    if (offset === Reg.TIME_LOW) state.epoch += joinWords(highWord(date), value) - date;
    if (offset === Reg.TIME_HIGH) state.epoch += joinWords(value, lowWord(date)) - date;
    if (offset === Reg.ALARM_HIGH) state.alarmHigh = value;
    if (offset === Reg.ALARM_LOW) this.arm(value);
    if (offset === Reg.IRQ_ENABLED) state.interruptEnabled = (value & 1) !== 0;
    if (offset === Reg.CLEAR_ALARM) state.deadline = Infinity;
    if (offset === Reg.CLEAR_INTERRUPT) state.interruptPending = false;
    this.update();
  }

  private get date(): bigint {
    return this.state.epoch + BigInt(this.clock.now()) * CYCLE;
  }

  private arm(low: number): void {
    const { state } = this;
    state.alarmLow = low;
    state.deadline = Number((joinWords(state.alarmHigh, low) - state.epoch + CYCLE - 1n) / CYCLE);
    if (state.deadline <= this.clock.now()) this.ring();
    else this.clock.reschedule();
  }

  private update(): void {
    this.interrupt(this.state.interruptEnabled && this.state.interruptPending);
  }
}
