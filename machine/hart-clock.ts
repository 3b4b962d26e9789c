import { BUDGET } from './layout.js';
import type { Memory } from './memory.js';

/** Where a hart's cycles go. The first two are numbered like the privilege modes. */
export const Activity = { user: 0, supervisor: 1, idle: 2 } as const;

export interface ClockState {
  readonly cycle: number;
  readonly stalled: number;
  readonly spent: readonly number[];
  readonly activity: number;
  readonly awakeSince: number;
}

const BUDGET_INDEX = BUDGET >> 2;

/**
 * A hart's own time, in cycles, and the account of how it was spent.
 *
 * During the hart's turn, generated code counts a budget down, and the time is the turn's end less
 * that budget. A turn ends at the first backward jump, indirect jump or trap after the budget runs
 * out. That rule names only instructions, so it holds whether or not they have been translated.
 */
export class HartClock {
  /** Cycles that passed without an instruction. */
  private stalled = 0;
  private readonly words: Int32Array;
  /** The end of the present turn, or the time itself between turns. */
  private cycle = 0;
  private inTurn = false;
  private spent = [0, 0, 0];
  private activity: number = Activity.idle;
  private activitySince = 0;
  private awakeSince = 0;

  constructor(memory: Memory) {
    this.words = memory.words;
  }

  get now(): number {
    return this.inTurn ? this.cycle - this.words[BUDGET_INDEX]! : this.cycle;
  }

  /** The cycles that have gone neither to idleness nor to `spend`. */
  get executed(): number {
    return this.now - this.spentOn(Activity.idle) - this.stalled;
  }

  /** For a hart that is not idle: the cycles since it last was. */
  get awakeFor(): number {
    return this.now - this.awakeSince;
  }

  get isTurnSpent(): boolean {
    return this.words[BUDGET_INDEX]! <= 0;
  }

  beginTurn(length: number): void {
    this.words[BUDGET_INDEX] = length;
    this.cycle += length;
    this.inTurn = true;
  }

  endTurn(): void {
    this.cycle = this.now;
    this.inTurn = false;
  }

  /** Lets the present turn, if any, last no more than so many further cycles. */
  shortenTurn(cycles: number): void {
    const excess = this.words[BUDGET_INDEX]! - Math.max(cycles, 0);
    if (!this.inTurn || excess <= 0) return;
    this.words[BUDGET_INDEX]! -= excess;
    this.cycle -= excess;
  }

  /** In a turn: lets so many cycles pass, as if instructions had taken them. */
  spend(cycles: number): void {
    this.words[BUDGET_INDEX]! -= cycles;
    this.stalled += cycles;
  }

  /** Between turns: moves on to a later time. */
  skipTo(cycle: number): void {
    if (!this.inTurn) this.cycle = Math.max(this.cycle, cycle);
  }

  switchTo(activity: number): void {
    this.settle();
    if (this.activity === Activity.idle) this.awakeSince = this.activitySince;
    this.activity = activity;
  }

  /** Cycles spent on an activity so far. An idle hart's clock stands still, so it counts up to `boardNow`. */
  spentOn(activity: number, boardNow = 0): number {
    const until = activity === Activity.idle ? Math.max(this.now, boardNow) : this.now;
    return this.spent[activity]! + (activity === this.activity ? until - this.activitySince : 0);
  }

  save(): ClockState {
    this.settle();
    return {
      cycle: this.cycle,
      stalled: this.stalled,
      spent: [...this.spent],
      activity: this.activity,
      awakeSince: this.awakeSince,
    };
  }

  restore(state: ClockState): void {
    this.cycle = this.activitySince = state.cycle;
    this.stalled = state.stalled;
    this.spent = [...state.spent];
    this.activity = state.activity;
    this.awakeSince = state.awakeSince;
  }

  /** Books the time so far to the present activity. */
  private settle(): void {
    const { now } = this;
    this.spent[this.activity]! += now - this.activitySince;
    this.activitySince = now;
  }
}
