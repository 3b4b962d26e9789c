import { QUANTUM } from './board.js';
import type { Hart } from './hart.js';
import { NO_RESERVATION, Slot } from './layout.js';
import { takeInterrupt } from './traps.js';

/** The most cycles in one turn, which bounds how long `run` overshoots its limit. */
const LONGEST_TURN = 100_000;

const LONGEST_LEAD = 8 * QUANTUM;
const AWAKE_CYCLES_PER_LEAD_CYCLE = 64;

/**
 * How far a hart may run ahead of the next. Short bursts of work interleave finely, so that they
 * meet at locks as on real CPUs. A hart that stays busy gets longer turns, which cost the host less.
 */
function leadOf({ clock }: Hart): number {
  const earned = Math.floor(clock.awakeFor / AWAKE_CYCLES_PER_LEAD_CYCLE);
  return Math.min(Math.max(earned, QUANTUM), LONGEST_LEAD);
}

/** A device's one-shot timer. It expires between two turns. */
export interface Timer {
  /** The cycle at which it expires, or `Infinity` while it is not set. */
  readonly deadline: number;
  set(deadline: number): void;
  cancel(): void;
}

export interface SchedulerState {
  readonly cycle: number;
  readonly latestTimeRead: number;
  readonly deadlines: readonly number[];
}

/**
 * Gives the harts their turns on one host thread. The hart that is furthest behind runs next, until
 * it is a little ahead of the one after it. Nothing here depends on the host, or on where the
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
  /** Each hart's `readyAt`. It changes only in the hart's own turn, or when the hart is woken. */
  private readonly readyAt: Float64Array;
  private anyWoken = false;
  private readonly timers: { deadline: number; readonly onExpiry: () => void }[] = [];
  /** The earliest deadline of the timers, so that choosing a turn need not go through them. */
  private nextDeadline = Infinity;

  constructor(
    private readonly harts: readonly Hart[],
    private readonly runTurn: (hart: Hart) => void,
  ) {
    this.readyAt = new Float64Array(harts.length);
  }

  get now(): number {
    return this.current?.clock.now ?? this.cycle;
  }

  /** Harts are a little apart, but one must never read an earlier time than another has. */
  readTime(): number {
    return (this.latestTimeRead = Math.max(this.latestTimeRead, this.now));
  }

  wake(hart: Hart): void {
    this.resume(hart, this.now);
    this.anyWoken = true;
    this.current?.clock.shortenTurn(QUANTUM);
  }

  createTimer(onExpiry: () => void): Timer {
    const timer = {
      deadline: Infinity,
      onExpiry,
      set: (deadline: number): void => {
        timer.deadline = deadline;
        this.findNextDeadline();
        // The present turn could otherwise run past the deadline.
        if (deadline < Infinity) this.current?.clock.shortenTurn(0);
      },
      cancel: () => timer.set(Infinity),
    };
    this.timers.push(timer);
    return timer;
  }

  /** Makes `run` return after the present turn. */
  requestStop(): void {
    this.stopRequested = true;
    this.current?.clock.shortenTurn(0);
  }

  /** The cycle of the next thing to happen without input from outside. */
  get nextEvent(): number {
    return Math.min(this.nextDeadline, ...this.harts.map((hart) => hart.readyAt));
  }

  /** Runs until every hart has reached a cycle, or a stop is requested. Idle time costs nothing. */
  run(limit: number): void {
    const { harts, readyAt } = this;
    this.stopRequested = false;
    this.anyWoken = true;
    for (;;) {
      if (this.anyWoken) for (const hart of harts) readyAt[hart.id] = hart.readyAt;
      this.anyWoken = false;
      let next = -1;
      let first = this.nextDeadline;
      let second = Infinity;
      for (let id = 0; id < readyAt.length; id++) {
        const time = readyAt[id]!;
        if (time < first) {
          second = first;
          first = time;
          next = id;
        } else if (time < second) {
          second = time;
        }
      }

      const until = this.stopRequested ? (this.active?.clock.now ?? 0) : limit;
      const reached = Math.min(first, until);
      if (reached < Infinity) this.cycle = Math.max(this.cycle, reached);
      if (this.stopRequested || first > limit || first === Infinity) return;
      if (next < 0) {
        this.expireTimer();
      } else {
        this.takeTurn(harts[next]!, second - first);
        readyAt[next] = harts[next]!.readyAt;
      }
    }
  }

  save(): SchedulerState {
    const deadlines = this.timers.map(({ deadline }) => deadline);
    return { cycle: this.cycle, latestTimeRead: this.latestTimeRead, deadlines };
  }

  restore(state: SchedulerState): void {
    this.cycle = state.cycle;
    this.latestTimeRead = state.latestTimeRead;
    this.timers.forEach((timer, index) => (timer.deadline = state.deadlines[index]!));
    this.findNextDeadline();
  }

  private findNextDeadline(): void {
    this.nextDeadline = Math.min(...this.timers.map(({ deadline }) => deadline));
  }

  /** Of several timers with the same deadline, the one that was created first expires first. */
  private expireTimer(): void {
    const timer = this.timers.find(({ deadline }) => deadline === this.nextDeadline)!;
    timer.deadline = Infinity;
    this.findNextDeadline();
    timer.onExpiry();
  }

  private resume(hart: Hart, cycle: number): void {
    hart.clock.skipTo(cycle);
    hart.clock.switchTo(hart.low(Slot.privilege));
    hart.status = 'running';
  }

  /** `behind` is how far the hart is behind the next. */
  private takeTurn(hart: Hart, behind: number): void {
    const { clock } = hart;
    if (this.active !== hart) {
      this.active?.park();
      hart.activate();
      this.active = hart;
    }
    if (hart.status === 'waiting') this.resume(hart, hart.readyAt);
    const length = Math.min(behind + leadOf(hart), LONGEST_TURN);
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
