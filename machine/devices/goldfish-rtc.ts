import { NANOSECONDS_PER_CYCLE } from '../board.js';
import type { Timer } from '../scheduler.js';
import type { Device, DeviceHost, InterruptLine } from './device.js';

export const RTC = { base: 0x10_1000, size: 0x1000, interrupt: 11 } as const;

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

/** The Goldfish real-time clock: nanoseconds since 1970, and one alarm. */
export class GoldfishRtc implements Device {
  readonly placement = RTC;
  readonly node = { name: 'rtc', compatible: 'google,goldfish-rtc' };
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
    interruptEnabled: false,
    interruptPending: false,
  };
  private readonly interrupt: InterruptLine;
  private readonly alarm: Timer;

  constructor(private readonly host: DeviceHost) {
    this.state.epoch = BigInt(host.powerOnDate) * 1_000_000_000n;
    this.interrupt = host.interruptLine(RTC.interrupt);
    this.alarm = host.createTimer(() => this.raiseAlarm());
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
        return Number(this.alarm.deadline !== Infinity);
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
    if (offset === Reg.CLEAR_ALARM) this.alarm.cancel();
    if (offset === Reg.CLEAR_INTERRUPT) state.interruptPending = false;
    this.update();
  }

  private get date(): bigint {
    return this.state.epoch + BigInt(this.host.now()) * CYCLE;
  }

  private arm(low: number): void {
    const { state } = this;
    state.alarmLow = low;
    const deadline = Number((joinWords(state.alarmHigh, low) - state.epoch + CYCLE - 1n) / CYCLE);
    if (deadline <= this.host.now()) this.raiseAlarm();
    else this.alarm.set(deadline);
  }

  private raiseAlarm(): void {
    this.alarm.cancel();
    this.state.interruptPending = true;
    this.update();
  }

  private update(): void {
    this.interrupt(this.state.interruptEnabled && this.state.interruptPending);
  }
}
