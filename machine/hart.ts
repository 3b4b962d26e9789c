import { Activity, type ClockState, HartClock } from './hart-clock.js';
import { Register } from './isa/formats.js';
import { PARKED_HARTS, Slot, SLOT_COUNT, SLOT_SIZE } from './layout.js';
import type { Memory } from './memory.js';
import { ALL_COUNTERS, Interrupt, Privilege, Sstatus } from './privileged.js';
import { Tlb, TlbMode } from './tlb.js';
import type { Watches } from './watches.js';

/** What a hart needs of the board around it. */
export interface Board {
  readonly watches: Watches;
  /** The cycle that the `time` CSR shows. It never goes back, whichever hart asks. */
  readTime(): number;
  /** Makes a hart that was not running runnable, from now on. */
  wake(hart: Hart): void;
  /** Serves an `ecall` from supervisor mode. */
  supervisorCall(hart: Hart): void;
}

export type HartStatus = 'running' | 'waiting' | 'held' | 'stopped';

export interface HartState {
  readonly slots: Uint8Array;
  readonly status: HartStatus;
  readonly timerDeadline: number;
  readonly clock: ClockState;
}

const STATE_SIZE = SLOT_COUNT * SLOT_SIZE;
const FLOAT_REGISTERS = 32;
/** A single-precision zero, NaN-boxed. */
const SINGLE_ZERO = -1n << 32n;

/** One hardware thread: its registers, its clock and its interrupt lines. */
export class Hart {
  readonly clock: HartClock;
  readonly tlb: Tlb;
  status: HartStatus = 'stopped';
  /** The cycle from which the timer interrupt is pending. */
  timerDeadline = Infinity;
  /** Set by `jump`, so that whoever runs an instruction knows not to step past it. */
  jumped = false;
  private readonly parkedAt: number;
  /** The index of slot 0 among the memory's 64-bit values. */
  private base: number;

  constructor(
    readonly id: number,
    private readonly memory: Memory,
    readonly board: Board,
  ) {
    this.parkedAt = PARKED_HARTS + id * STATE_SIZE;
    this.base = this.parkedAt / SLOT_SIZE;
    this.clock = new HartClock(memory);
    this.tlb = new Tlb(memory, id);
  }

  /** Moves the slots to where generated code expects them. The hart that had the place must be parked. */
  activate(): void {
    this.memory.bytes.copyWithin(0, this.parkedAt, this.parkedAt + STATE_SIZE);
    this.base = 0;
  }

  park(): void {
    this.memory.bytes.copyWithin(this.parkedAt, 0, STATE_SIZE);
    this.base = this.parkedAt / SLOT_SIZE;
  }

  /** A slot as a signed 64-bit value. */
  get(slot: number): bigint {
    return this.memory.doubles[this.base + slot]!;
  }

  set(slot: number, value: bigint): void {
    this.memory.doubles[this.base + slot] = value;
  }

  /** A slot as a signed number, which is exact for every valid address. */
  number(slot: number): number {
    return this.memory.number((this.base + slot) * SLOT_SIZE);
  }

  setNumber(slot: number, value: number): void {
    this.memory.setNumber((this.base + slot) * SLOT_SIZE, value);
  }

  /** The low 32 bits of a slot, for those that hold no more. */
  low(slot: number): number {
    return this.memory.words[(this.base + slot) * 2]!;
  }

  high(slot: number): number {
    return this.memory.words[(this.base + slot) * 2 + 1]!;
  }

  setLow(slot: number, value: number): void {
    this.memory.words[(this.base + slot) * 2] = value;
  }

  setBits(slot: number, bits: number, on: boolean): void {
    this.setLow(slot, on ? this.low(slot) | bits : this.low(slot) & ~bits);
  }

  /** An integer register as a signed number. */
  x(register: number): number {
    return this.number(Slot.x0 + register);
  }

  setX(register: number, value: number | bigint): void {
    if (register === 0) return;
    if (typeof value === 'bigint') this.set(Slot.x0 + register, value);
    else this.setNumber(Slot.x0 + register, value);
  }

  get pc(): number {
    return this.number(Slot.pc);
  }

  jump(pc: bigint): void {
    this.set(Slot.pc, pc);
    this.jumped = true;
  }

  /** The instructions that the hart has run. */
  get retired(): number {
    return this.clock.executed - this.number(Slot.paused);
  }

  get isSupervisor(): boolean {
    return this.low(Slot.privilege) === Privilege.supervisor;
  }

  /** Call after `sstatus` has its new value. */
  setPrivilege(privilege: number): void {
    this.setLow(Slot.privilege, privilege);
    this.clock.switchTo(privilege);
    this.selectTlb();
  }

  selectTlb(): void {
    const supervisorMode =
      this.low(Slot.sstatus) & Sstatus.SUM ? TlbMode.supervisorWithUser : TlbMode.supervisor;
    this.setLow(Slot.tlb, this.tlb.offset(this.isSupervisor ? supervisorMode : TlbMode.user));
  }

  /**
   * Starts a stopped hart in supervisor mode, as OpenSBI leaves it: paging and interrupts are off,
   * floating point is on, user mode may read the counters, and a trap leads back to `pc`.
   */
  start(pc: bigint, argument: bigint): void {
    for (const slot of [Slot.satp, Slot.sie, Slot.sscratch, Slot.fcsr]) this.set(slot, 0n);
    for (let slot = Slot.f0; slot < Slot.f0 + FLOAT_REGISTERS; slot++) this.set(slot, SINGLE_ZERO);
    this.setBits(Slot.sip, 1 << Interrupt.software, false);
    this.setLow(Slot.sstatus, Sstatus.FS);
    this.setLow(Slot.scounteren, ALL_COUNTERS);
    // A reserved mode in the low bits would leave the register as it was.
    if ((pc & 2n) === 0n) this.set(Slot.stvec, pc);
    this.setLow(Slot.supervisorTlb, this.tlb.offset(TlbMode.supervisor));
    this.setX(Register.a0, this.id);
    this.setX(Register.a1, argument);
    this.set(Slot.pc, pc);
    this.tlb.flushAll();
    this.board.wake(this);
    this.setPrivilege(Privilege.supervisor);
  }

  /** Ends the turn at once. */
  suspend(status: Exclude<HartStatus, 'running'>): void {
    this.status = status;
    this.clock.switchTo(Activity.idle);
  }

  /**
   * From a hook or a watcher: abandons the present instruction, and runs nothing until `release`.
   * The instruction is then tried again, so its hooks and watchers run again.
   */
  hold(): void {
    this.jumped = true;
    this.clock.shortenTurn(0);
    this.suspend('held');
  }

  release(): void {
    if (this.status === 'held') this.board.wake(this);
  }

  waitForInterrupt(): void {
    this.sampleTimer();
    if (this.pendingInterrupts === 0) this.suspend('waiting');
  }

  /** The bits of `sip` that `sie` enables. */
  get pendingInterrupts(): number {
    return this.low(Slot.sip) & this.low(Slot.sie);
  }

  /** Drives an interrupt line. The hart takes the interrupt at the start of its next turn. */
  setInterrupt(interrupt: number, level: boolean): void {
    this.setBits(Slot.sip, 1 << interrupt, level);
    if (!level || this.pendingInterrupts === 0) return;
    if (this.status === 'waiting') this.board.wake(this);
    else this.clock.shortenTurn(0);
  }

  setTimer(deadline: number): void {
    this.timerDeadline = deadline;
    this.sampleTimer();
    this.clock.shortenTurn(deadline - this.clock.now);
  }

  sampleTimer(): void {
    this.setBits(Slot.sip, 1 << Interrupt.timer, this.clock.now >= this.timerDeadline);
  }

  /** The cycle at which the hart can next run, unless an interrupt comes first. */
  get readyAt(): number {
    if (this.status === 'running') return this.clock.now;
    const timerWakes = this.status === 'waiting' && this.low(Slot.sie) & (1 << Interrupt.timer);
    return timerWakes ? Math.max(this.timerDeadline, this.clock.now) : Infinity;
  }

  save(): HartState {
    const start = this.base * SLOT_SIZE;
    const { status, timerDeadline } = this;
    return {
      slots: this.memory.bytes.slice(start, start + STATE_SIZE),
      status,
      timerDeadline,
      clock: this.clock.save(),
    };
  }

  restore(state: HartState): void {
    this.memory.bytes.set(state.slots, this.base * SLOT_SIZE);
    this.status = state.status;
    this.timerDeadline = state.timerDeadline;
    this.clock.restore(state.clock);
  }
}
