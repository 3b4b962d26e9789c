import { QUANTUM } from './board.js';
import type { Hart } from './hart.js';
import { NO_RESERVATION, Slot } from './layout.js';
import { takeInterrupt } from './traps.js';

/** The most cycles in one turn, which bounds how long `run` overshoots its limit. */
const LONGEST_TURN = 100_000;

/** Something outside the harts that happens at a set cycle. */
export interface Alarm {
  readonly deadline: number;
  ring(): void;
}

export interface SchedulerState {
  readonly cycle: number;
  readonly latestTimeRead: number;
}

/**
 * Gives the harts their turns on one host thread. The hart that is furthest behind runs next, until
 * it is one quantum ahead of the one after it. Nothing here depends on the host, or on where the
 * caller cuts a run into pieces.
 */
export class Scheduler {
  /** The hart whose turn it is. */
  current: Hart | undefined;
  /** The hart whose slots are in the active place. */
  private active: Hart | undefined;
  /** No hart that can run is behind this. */
  private cycle = 0;
  private latestTimeRead = 0;
  private stopRequested = false;

  constructor(
    private readonly harts: readonly Hart[],
    private readonly alarm: Alarm,
    private readonly runTurn: (hart: Hart) => void,
  ) {}

  get now(): number {
    return this.current?.clock.now ?? this.cycle;
  }

  /** Harts are up to a quantum apart, but one must never read an earlier time than another has. */
  readTime(): number {
    return (this.latestTimeRead = Math.max(this.latestTimeRead, this.now));
  }

  wake(hart: Hart): void {
    this.resume(hart, this.now);
    this.current?.clock.shortenTurn(QUANTUM);
  }

  /** Makes `run` return after the present turn. */
  requestStop(): void {
    this.stopRequested = true;
    this.current?.clock.shortenTurn(0);
  }

  /** The cycle of the next thing to happen without input from outside. */
  get nextEvent(): number {
    return Math.min(this.alarm.deadline, ...this.harts.map((hart) => hart.readyAt));
  }

  /** Runs until every hart has reached a cycle, or a stop is requested. Idle time costs nothing. */
  run(limit: number): void {
    const { alarm } = this;
    this.stopRequested = false;
    for (;;) {
      let next: Hart | undefined;
      let first = alarm.deadline;
      let second = Infinity;
      for (const hart of this.harts) {
        const { readyAt } = hart;
        second = Math.min(second, Math.max(first, readyAt));
        if (readyAt < first) {
          first = readyAt;
          next = hart;
        }
      }

      const until = this.stopRequested ? (this.active?.clock.now ?? 0) : limit;
      const reached = Math.min(first, until);
      if (reached < Infinity) this.cycle = Math.max(this.cycle, reached);
      if (this.stopRequested || first > limit || first === Infinity) return;
      if (next) this.takeTurn(next, Math.min(second + QUANTUM - first, LONGEST_TURN));
      else alarm.ring();
    }
  }

  save(): SchedulerState {
    return { cycle: this.cycle, latestTimeRead: this.latestTimeRead };
  }

  restore(state: SchedulerState): void {
    this.cycle = state.cycle;
    this.latestTimeRead = state.latestTimeRead;
  }

  private resume(hart: Hart, cycle: number): void {
    hart.clock.skipTo(cycle);
    hart.clock.switchTo(hart.low(Slot.privilege));
    hart.status = 'running';
  }

  private takeTurn(hart: Hart, length: number): void {
    const { clock } = hart;
    if (this.active !== hart) {
      this.active?.park();
      hart.activate();
      this.active = hart;
    }
    if (hart.status === 'waiting') this.resume(hart, hart.readyAt);
    const untilTimer = hart.timerDeadline - clock.now;
    hart.setNumber(Slot.reservation, NO_RESERVATION);
    hart.sampleTimer();
    takeInterrupt(hart);

    clock.beginTurn(untilTimer > 0 ? Math.min(length, untilTimer) : length);
    this.current = hart;
    try {
      this.runTurn(hart);
    } finally {
      this.current = undefined;
      clock.endTurn();
    }
  }
}
