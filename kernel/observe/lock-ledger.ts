/** Counts how a driver's locks are used. A kernel reports each step, and needs to know no more. */
import type { CallSite } from '../guest/driver.js';
import type { LockKind, LockMode, LockStatistics, Nanoseconds } from '../guest/index.js';
import { byLine, record, Tally } from './lock-tally.js';
import { markFields, markMap, type Undo, undoAll } from './undo.js';

/** One row of the statistics. Locks that are allocated as needed share the row of their name. */
export interface LockClass {
  readonly name: string;
  readonly kind: LockKind;
}

/** A task's claim on a lock, from asking until releasing. */
export interface Claim {
  /** Anything that tells one lock from another. */
  readonly lock: unknown;
  readonly lockClass: LockClass;
  readonly site: CallSite;
  readonly pid: number;
  /** A try, or a wait with a time limit. It is no part of a deadlock. */
  readonly mayGiveUp?: boolean;
  mode: LockMode;
  /** When it asked, and later when it got the lock. */
  since: Nanoseconds;
  held: boolean;
  contended: boolean;
}

interface Row {
  readonly total: Tally;
  readonly sites: Map<CallSite, Tally>;
}

const conflict = (a: Claim, b: Claim): boolean => a.mode === 'exclusive' || b.mode === 'exclusive';

export class LockLedger {
  private readonly rows = new Map<LockClass, Row>();
  /** By lock, oldest first. */
  private readonly claims = new Map<unknown, Claim[]>();
  private readonly namedClasses = new Map<string, LockClass>();

  /** The one class that all locks of this name and kind share. */
  classNamed(name: string, kind: LockKind): LockClass {
    const key = `${kind} ${name}`;
    if (!this.namedClasses.has(key)) this.namedClasses.set(key, { name, kind });
    return this.namedClasses.get(key)!;
  }

  request(claim: Omit<Claim, 'held' | 'contended'>): Claim {
    const others = this.claims.get(claim.lock) ?? [];
    // Spreading the claim would take ten times as long, and this runs at every use of a lock.
    const { lock, lockClass, site, pid, mode, since, mayGiveUp } = claim;
    const added: Claim = {
      lock,
      lockClass,
      site,
      pid,
      mode,
      since,
      mayGiveUp,
      held: false,
      contended: false,
    };
    added.contended = others.some((other) => other.held && conflict(other, added));
    others.push(added);
    this.claims.set(claim.lock, others);
    if (!this.rows.has(claim.lockClass))
      this.rows.set(claim.lockClass, { total: new Tally(), sites: new Map() });
    return added;
  }

  grant(claim: Claim, now: Nanoseconds): void {
    for (const other of this.claims.get(claim.lock) ?? []) {
      if (other === claim || !conflict(other, claim)) continue;
      // A hold that is in the way has ended unseen: without its checks, Linux inlines `spin_unlock`.
      if (other.held) this.withdraw(other);
      else other.contended = true;
    }
    for (const tally of this.talliesOf(claim)) {
      tally.taken++;
      if (!claim.contended) continue;
      tally.contended++;
      record(tally.wait, now - claim.since);
    }
    claim.held = true;
    claim.since = now;
  }

  /** The task gave up: a try failed, or a signal came. */
  withdraw(claim: Claim): void {
    const rest = this.claims.get(claim.lock)?.filter((other) => other !== claim) ?? [];
    if (rest.length > 0) this.claims.set(claim.lock, rest);
    else this.claims.delete(claim.lock);
  }

  /** Oldest first. */
  holdsOn(lock: unknown): Claim[] {
    return this.claims.get(lock)?.filter(({ held }) => held) ?? [];
  }

  /** The claims of the tasks that go on only once they have their lock. */
  waits(): Claim[] {
    // `flat` is slow, and this is asked for each millisecond of guest time.
    const waits: Claim[] = [];
    for (const claims of this.claims.values())
      for (const claim of claims) if (!claim.held && !claim.mayGiveUp) waits.push(claim);
    return waits;
  }

  /** Whether a hold rules out this claim. */
  isBlocked(claim: Claim): boolean {
    return this.holdsOn(claim.lock).some((hold) => conflict(hold, claim));
  }

  /** The task's own hold on a lock. Failing that the oldest, as one task may release for another. */
  holderOf(lock: unknown, pid: number): Claim | undefined {
    const holders = this.holdsOn(lock);
    return holders.findLast((holder) => holder.pid === pid) ?? holders[0];
  }

  release(lock: unknown, pid: number, now: Nanoseconds): void {
    const claim = this.holderOf(lock, pid);
    if (!claim) return;
    for (const tally of this.talliesOf(claim)) record(tally.hold, now - claim.since);
    this.withdraw(claim);
  }

  statistics(): LockStatistics[] {
    const claims = [...this.claims.values()].flat();
    return [...this.rows].map(([lockClass, { total, sites }]) => {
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
        ...total.copy(),
        holders: pids(true),
        waiters: pids(false),
        sites: byLine(sites),
      };
    });
  }

  /** Claims keep their identity when it goes back. */
  mark(): Undo {
    const rows = [...this.rows.values()];
    const tallies = rows.flatMap(({ total, sites }) => [total, ...sites.values()]);
    const lists = [...this.claims.values()];
    return undoAll([
      markMap(this.rows),
      markMap(this.claims),
      ...rows.map(({ sites }) => markMap(sites)),
      ...tallies.flatMap((tally) => [tally, tally.wait, tally.hold]).map(markFields),
      ...[...lists, ...lists.flat()].map(markFields),
    ]);
  }

  private talliesOf({ lockClass, site }: Claim): Tally[] {
    const { total, sites } = this.rows.get(lockClass)!;
    if (!sites.has(site)) sites.set(site, new Tally());
    return [total, sites.get(site)!];
  }
}
