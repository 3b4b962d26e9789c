/** Counts how a driver's locks are used. A kernel reports each step, and needs to know no more. */
import type { CallSite } from '../guest/driver.js';
import type {
  Durations,
  LockCounts,
  LockKind,
  LockMode,
  LockSite,
  LockStatistics,
  Nanoseconds,
} from '../guest/index.js';
import type { LockNode } from './lock-order.js';
import { snapshotFields, snapshotMap, type Undo, undoAll } from './snapshot.js';

/** One row of the statistics. Locks that are allocated as needed share the row of their name. */
export interface LockClass {
  readonly name: string;
  readonly kind: LockKind;
}

/** A task's claim on a lock, from asking until releasing. */
export interface LockClaim {
  /** Anything that tells one lock from another. */
  readonly lock: unknown;
  readonly lockClass: LockClass;
  readonly site: CallSite;
  readonly pid: number;
  /** A try, or a wait with a time limit. It is no part of a deadlock. */
  readonly mayGiveUp?: boolean;
  /** What stands for the lock among the orders, if it has a part in them. */
  readonly node?: LockNode;
  /** Tells apart the interrupt handlers that borrow a pid. Absent for the task itself. */
  readonly handler?: number;
  /** Anything that tells which of the driver's functions asked. Only semaphores need it. */
  readonly caller?: unknown;
  mode: LockMode;
  /** When it asked, and later when it got the lock. */
  since: Nanoseconds;
  held: boolean;
  contended: boolean;
}

export const isSpinning = (kind: LockKind): boolean => kind === 'spinlock' || kind === 'rwlock';

const conflict = (a: LockClaim, b: LockClaim): boolean =>
  a.mode === 'exclusive' || b.mode === 'exclusive';

export class LockTracker {
  private readonly classes = new Map<LockClass, Map<CallSite, LockCounter>>();
  /** By lock, oldest first. */
  private readonly claims = new Map<unknown, LockClaim[]>();
  private readonly namedClasses = new Map<string, LockClass>();

  /**
   * Without its checks, Linux inlines `spin_unlock`, so a hold can end unseen. `countUsers` tells how
   * many tasks hold or wait for a claim's lock at most, where the kernel's memory shows that.
   */
  constructor(private readonly countUsers: (claim: LockClaim) => number = () => Infinity) {}

  /** The one class that all locks of this name and kind share. */
  classNamed(name: string, kind: LockKind): LockClass {
    const key = `${kind} ${name}`;
    if (!this.namedClasses.has(key)) this.namedClasses.set(key, { name, kind });
    return this.namedClasses.get(key)!;
  }

  request(claim: Omit<LockClaim, 'held' | 'contended'>): LockClaim {
    const oldest = this.claims.get(claim.lock)?.[0];
    if (oldest) this.dropIfFree(oldest);
    const others = this.claims.get(claim.lock) ?? [];
    // Spreading the claim would take ten times as long, and this runs at every use of a lock.
    const { lock, lockClass, site, pid, mode, since, mayGiveUp, node, handler, caller } = claim;
    const added: LockClaim = {
      lock,
      lockClass,
      site,
      pid,
      mode,
      since,
      mayGiveUp,
      node,
      handler,
      caller,
      held: false,
      contended: false,
    };
    added.contended = others.some((other) => other.held && conflict(other, added));
    others.push(added);
    this.claims.set(claim.lock, others);
    if (!this.classes.has(lockClass)) this.classes.set(lockClass, new Map());
    return added;
  }

  grant(claim: LockClaim, now: Nanoseconds): void {
    for (const other of this.claims.get(claim.lock) ?? []) {
      if (other === claim || !conflict(other, claim)) continue;
      // A hold that is in the way has ended unseen.
      if (other.held) this.withdraw(other);
      else other.contended = true;
    }
    const counter = this.counterOf(claim);
    counter.taken++;
    if (claim.contended) {
      counter.contended++;
      record(counter.wait, now - claim.since);
    }
    claim.held = true;
    claim.since = now;
  }

  /** The task gave up: a try failed, or a signal came. */
  withdraw(claim: LockClaim): void {
    const rest = this.claims.get(claim.lock)?.filter((other) => other !== claim) ?? [];
    if (rest.length > 0) this.claims.set(claim.lock, rest);
    else this.claims.delete(claim.lock);
  }

  /** Oldest first. */
  holdsOn(lock: unknown): LockClaim[] {
    return this.claims.get(lock)?.filter(({ held }) => held) ?? [];
  }

  /** The holds that a task, or a handler on top of it, certainly has, but for one. */
  heldBy(pid: number, handler?: number, except?: LockClaim): LockClaim[] {
    const holds: LockClaim[] = [];
    for (const claims of this.claims.values()) {
      for (const claim of claims) {
        if (claim === except || !claim.held) continue;
        if (claim.pid !== pid || claim.handler !== handler) continue;
        if (this.countUsers(claim) >= claims.length) holds.push(claim);
        else this.dropIfFree(claim);
      }
    }
    return holds;
  }

  /** The claims of the tasks that go on only once they have their lock. */
  waits(): LockClaim[] {
    // `flat` is slow, and this is asked for each millisecond of guest time.
    const waits: LockClaim[] = [];
    for (const claims of this.claims.values())
      for (const claim of claims) if (!claim.held && !claim.mayGiveUp) waits.push(claim);
    return waits;
  }

  /** Whether a hold rules out this claim. */
  isBlocked(claim: LockClaim): boolean {
    return this.holdsOn(claim.lock).some((hold) => conflict(hold, claim));
  }

  /** The task's own hold on a lock. Failing that the oldest, as one task may release for another. */
  holderOf(lock: unknown, pid: number): LockClaim | undefined {
    const holders = this.holdsOn(lock);
    return holders.findLast((holder) => holder.pid === pid) ?? holders[0];
  }

  /** Returns the hold that has ended. */
  release(lock: unknown, pid: number, now: Nanoseconds): LockClaim | undefined {
    const claim = this.holderOf(lock, pid);
    if (!claim) return undefined;
    record(this.counterOf(claim).hold, now - claim.since);
    this.withdraw(claim);
    return claim;
  }

  statistics(): LockStatistics[] {
    for (const [oldest] of this.claims.values()) this.dropIfFree(oldest!);
    const claims = [...this.claims.values()].flat();
    return [...this.classes].map(([lockClass, sites]) => {
      const pids = (held: boolean): number[] =>
        claims
          .filter(
            (claim) =>
              claim.lockClass === lockClass && claim.held === held && (held || claim.contended),
          )
          .map(({ pid }) => pid);
      return {
        name: lockClass.name,
        kind: lockClass.kind,
        ...[...sites.values()].reduce(add, new LockCounter()),
        holders: pids(true),
        waiters: pids(false),
        sites: byLine(sites),
      };
    });
  }

  /** A restore brings back the same claim objects, since open calls refer to them. */
  snapshot(): Undo {
    const classes = [...this.classes.values()];
    const counters = classes.flatMap((sites) => [...sites.values()]);
    const lists = [...this.claims.values()];
    return undoAll([
      snapshotMap(this.classes),
      snapshotMap(this.claims),
      ...classes.map(snapshotMap),
      ...counters.flatMap((counter) => [counter, counter.wait, counter.hold]).map(snapshotFields),
      ...[...lists, ...lists.flat()].map(snapshotFields),
    ]);
  }

  private dropIfFree(claim: LockClaim): void {
    if (this.countUsers(claim) === 0)
      for (const hold of this.holdsOn(claim.lock)) this.withdraw(hold);
  }

  private counterOf({ lockClass, site }: LockClaim): LockCounter {
    const sites = this.classes.get(lockClass)!;
    if (!sites.has(site)) sites.set(site, new LockCounter());
    return sites.get(site)!;
  }
}

type Mutable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

class LockCounter implements LockCounts {
  taken = 0;
  contended = 0;
  readonly wait: Mutable<Durations> = { count: 0, total: 0, max: 0 };
  readonly hold: Mutable<Durations> = { count: 0, total: 0, max: 0 };
}

/** Harts' clocks differ by a little, so an interval that changes harts can come out below zero. */
function record(durations: Mutable<Durations>, time: Nanoseconds): void {
  durations.count++;
  durations.total += Math.max(time, 0);
  durations.max = Math.max(durations.max, time);
}

const sumOf = (a: Durations, b: Durations): Durations => ({
  count: a.count + b.count,
  total: a.total + b.total,
  max: Math.max(a.max, b.max),
});

const add = (a: LockCounts, b: LockCounts): LockCounts => ({
  taken: a.taken + b.taken,
  contended: a.contended + b.contended,
  wait: sumOf(a.wait, b.wait),
  hold: sumOf(a.hold, b.hold),
});

/** Adds up the sites of one line, such as the copies of a function that was inlined. */
function byLine(sites: ReadonlyMap<CallSite, LockCounter>): LockSite[] {
  const lines = new Map<string, LockSite>();
  for (const [{ function: name, at }, counter] of sites) {
    const key = `${name}:${at?.line}`;
    lines.set(key, { function: name, at, ...add(lines.get(key) ?? new LockCounter(), counter) });
  }
  return [...lines.values()];
}
