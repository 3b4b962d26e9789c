/**
 * Finds deadlocks that no run has had yet, as Linux's lockdep does. An edge of a graph says that one
 * lock was waited for while another was held, so a cycle is a set of tasks that can block each other.
 *
 * Each kind of interrupt is a node too. Its handlers "hold" it while they wait for a lock, and whoever
 * holds a spinlock without masking it "waits" for it. So a missing mask is a cycle like any other.
 */
import type { Fault } from '../guest/fault.js';
import { describeInversion, describeMissingMask } from './lock-reports.js';
import { isSpinning, type LockClaim } from './lock-tracker.js';

export type Interrupt = 'softirq' | 'hardirq';

/** These bound the time and memory that a driver with thousands of nested locks can cost. */
const MAX_ORDERS = 4096;
const MAX_PATHS = 1000;
const MAX_HELD = 48;
/** Only the source shows these, since they compile to plain calls without lockdep. */
const NESTING_ANNOTATION = /_nested\b|_nest_lock\b/;
const NO_FAULTS: readonly Fault[] = [];

/** A lock, a group of locks that the same code makes as needed, or a kind of interrupt. */
export class LockNode {
  readonly edges = new Map<LockNode, Edge>();
  /** A lock that lasts as long as its module is its own group. */
  readonly group: LockNode;
  /** Readers block each other only by way of a writer that waits between them. */
  hasWriter = false;
  /** Two locks of this group were held at once, so they may have ranks that we cannot see. */
  isRanked = false;
  /** How a semaphore has been used. One that signals is not held by whoever lowered it. */
  role?: 'lock' | 'signal';

  constructor(group?: LockNode) {
    this.group = group ?? this;
  }
}

/** A claim as it was at one moment, on a lock that has a node. */
export type LockUse = Readonly<Pick<LockClaim, 'lockClass' | 'site' | 'mode'>> & {
  readonly node: LockNode;
};

/** One way in which an edge was seen. `held` or `taken` is absent where its end is an interrupt. */
export interface Order {
  readonly edge: Edge;
  readonly held?: LockUse;
  readonly taken?: LockUse;
  /** All that the task held, `held` included. */
  readonly holds: readonly LockUse[];
  /** In an interrupt, or with bottom halves off, a reader of a rwlock passes the waiting writers. */
  readonly passesWriters: boolean;
  readonly isHandlerDisabled?: boolean;
  /** Later orders have higher numbers. */
  readonly serial: number;
  /** The fault for which this order is blamed. */
  fault?: Fault;
}

interface Edge {
  readonly from: LockNode;
  readonly to: LockNode;
  readonly orders: Order[];
  /** It is part of an inversion that has been reported. */
  isReported: boolean;
}

/** The state of the CPU on which a lock has just been taken. */
export interface LockContext {
  /** The interrupt whose handler is running. */
  readonly serving?: Interrupt;
  /** The interrupts that can come now. */
  readonly unmasked: readonly Interrupt[];
  readonly passesWriters: boolean;
  /** The driver has disabled an interrupt line or a tasklet, whose handler then runs on no CPU. */
  readonly isHandlerDisabled?: boolean;
  /** The module's init or exit function is running, so its handlers may not be. */
  readonly phase?: 'init' | 'exit';
}

/** For a kernel whose drivers have no interrupt handlers. */
export const PROCESS_CONTEXT: LockContext = { unmasked: [], passesWriters: false };

const hasNode = (claim: LockClaim): claim is LockClaim & LockUse => claim.node !== undefined;
const copyOf = ({ lockClass, site, mode, node }: LockUse): LockUse => ({
  lockClass,
  site,
  mode,
  node,
});
const isAlike = (a?: LockUse, b?: LockUse): boolean => a?.site === b?.site && a?.mode === b?.mode;
const isAnnotated = ({ site }: LockUse): boolean => NESTING_ANNOTATION.test(site.at?.text ?? '');

/** Whether the wait at the end of one order can be blocked by the hold at the start of the next. */
function blocks({ edge, taken, passesWriters }: Order, { held }: Order): boolean {
  if (!taken || !held) return true;
  const { group } = held.node;
  if (held.mode === 'counted' && group.role !== 'lock') return false;
  if (taken.node !== held.node && (group.isRanked || isAnnotated(taken) || isAnnotated(held)))
    return false;
  if (taken.mode !== 'shared' || held.mode !== 'shared') return true;
  // A second read by one task is never right, so it needs no writer as proof.
  return !passesWriters && (group.hasWriter || edge.from === edge.to);
}

/** Whether a common outer lock keeps two orders of a cycle from happening at once. */
function isSerialised(cycle: readonly Order[]): boolean {
  const inCycle = cycle.flatMap(({ held }) => held?.node ?? []);
  // An outer lock of a group may belong to the same object as an inner one.
  const isPerObject = inCycle.some((node) => node.group !== node);
  const isSame = ({ node: a }: LockUse, { node: b }: LockUse): boolean =>
    a === b ||
    (isPerObject && a.group === b.group && inCycle.every(({ group }) => group !== a.group));
  const excludes = (a: LockUse, b: LockUse): boolean =>
    isSame(a, b) && a.node.group.role !== 'signal' && (a.mode !== 'shared' || b.mode !== 'shared');
  return cycle.some(({ holds }, index) =>
    cycle
      .slice(0, index)
      .some((other) => holds.some((a) => other.holds.some((b) => excludes(a, b)))),
  );
}

function canDeadlock(cycle: readonly Order[]): boolean {
  // A node stands for all handlers of its kind, which is too coarse to chain two of them.
  const handlers = cycle.filter(({ held }) => !held).length;
  if (handlers > (cycle.some((order) => order.isHandlerDisabled) ? 0 : 1)) return false;
  return !isSerialised(cycle) && cycle.every((order, index) => blocks(cycle.at(index - 1)!, order));
}

/** The cycles that begin with an order and pass no node twice, the shortest first. */
function* cyclesThrough(first: Order): Generator<Order[]> {
  const paths = [[first]];
  for (const path of paths) {
    const end = path.at(-1)!.edge.to;
    if (end === first.edge.from) {
      yield path;
      continue;
    }
    for (const [next, { orders }] of end.edges) {
      const closes = next === first.edge.from;
      if (!closes && paths.length >= MAX_PATHS) continue;
      if (path.some(({ edge }) => edge.to === next)) continue;
      for (const order of orders) paths.push([...path, order]);
    }
  }
}

/**
 * The orders that one load of a driver has shown. They are facts about its code, so a restore keeps
 * them. A fault is returned each time that the order which is blamed for it recurs.
 */
export class LockOrders {
  private readonly interrupts = { softirq: new LockNode(), hardirq: new LockNode() };
  /** Orders between groups, within one, and with an interrupt are limited separately. */
  private readonly room = { between: MAX_ORDERS, within: MAX_ORDERS, interrupt: MAX_ORDERS };
  private serial = 0;
  private found: Fault[] | undefined;

  /** A claim has been granted. `others` are the other locks that its task or handler holds. */
  taken(claim: LockClaim, others: readonly LockClaim[], context: LockContext): readonly Fault[] {
    if (!hasNode(claim)) return NO_FAULTS;
    const { node, mode, mayGiveUp } = claim;
    const { group } = node;
    const holds = others.filter(hasNode).slice(-MAX_HELD);
    const { serving, phase } = context;

    for (const held of holds) {
      const isSibling = held.node.group === group;
      if (held.node === node && mode === 'counted') group.role = 'signal';
      if (isSibling && held.node !== node) group.isRanked = true;
      if (mayGiveUp) continue;
      const [from, to] = isSibling ? [held.node, node] : [held.node.group, group];
      this.see(from, to, held, claim, holds, context);
    }

    if (isSpinning(claim.lockClass.kind)) {
      if (serving && !mayGiveUp)
        this.see(this.interrupts[serving], group, undefined, claim, holds, context);
      for (const name of phase === 'exit' ? [] : context.unmasked) {
        const interrupt = this.interrupts[name];
        // An init function may well use a lock before it starts the handler that shares it.
        if (phase === 'init' && !interrupt.edges.has(group)) continue;
        this.see(group, interrupt, claim, undefined, [...holds, claim], context);
      }
    }

    const hasReaders = claim.lockClass.kind === 'rwsem' || claim.lockClass.kind === 'rwlock';
    if (hasReaders && mode === 'exclusive' && !mayGiveUp && !phase && !group.hasWriter) {
      group.hasWriter = true;
      this.searchAround(node);
    }
    return this.takeFound();
  }

  /** A semaphore has been raised. It is a lock for as long as each caller that lowers it does so. */
  raised(node: LockNode, byItsHolder: boolean): readonly Fault[] {
    const { group } = node;
    if (!byItsHolder) {
      group.role = 'signal';
    } else if (!group.role) {
      group.role = 'lock';
      this.searchAround(node);
    }
    return this.takeFound();
  }

  private see(
    from: LockNode,
    to: LockNode,
    held: LockUse | undefined,
    taken: LockUse | undefined,
    holds: readonly LockUse[],
    context: LockContext,
  ): void {
    const passesWriters = context.passesWriters && taken?.lockClass.kind === 'rwlock';
    const { isHandlerDisabled } = context;
    let edge = from.edges.get(to);
    let similar = 0;
    for (const known of edge?.orders ?? []) {
      if (!isAlike(known.held, held) || !isAlike(known.taken, taken)) continue;
      if (known.passesWriters && !passesWriters) continue;
      if (known.isHandlerDisabled && !isHandlerDisabled) continue;
      const within = (isSame: (a: LockNode, b: LockNode) => boolean): boolean =>
        known.holds.every((a) => holds.some((b) => a.mode === b.mode && isSame(a.node, b.node)));
      if (!within((a, b) => a.group === b.group)) continue;
      if (known.fault) (this.found ??= []).push(known.fault);
      // Two orders under different locks of one group show that those locks serialise nothing.
      if (known.fault || ++similar === 2 || within((a, b) => a === b)) return;
    }

    const sort = !held || !taken ? 'interrupt' : from.group === to.group ? 'within' : 'between';
    if (this.room[sort]-- <= 0) return;
    if (!edge) from.edges.set(to, (edge = { from, to, orders: [], isReported: false }));
    const order: Order = {
      edge,
      held: held && copyOf(held),
      taken: taken && copyOf(taken),
      holds: holds.map(copyOf),
      passesWriters,
      isHandlerDisabled,
      serial: this.serial++,
    };
    edge.orders.push(order);
    this.search(order);
  }

  private searchAround(node: LockNode): void {
    for (const { edges } of new Set([node, node.group]))
      for (const { orders } of edges.values()) for (const order of orders) this.search(order);
  }

  private search(first: Order): void {
    for (const cycle of cyclesThrough(first)) {
      if (cycle.some(({ edge }) => edge.isReported) || !canDeadlock(cycle)) continue;
      // The blame goes to a missing mask, or else to the order that came last.
      const blamed =
        cycle.find(({ taken }) => !taken) ?? cycle.reduce((a, b) => (b.serial > a.serial ? b : a));
      const start = cycle.indexOf(blamed);
      const fault = this.describe([...cycle.slice(start), ...cycle.slice(0, start)]);
      if (fault) (this.found ??= []).push((blamed.fault = fault));
    }
  }

  /** The cycle begins with the order that is blamed. Returns nothing if that has been told before. */
  private describe(cycle: readonly Order[]): Fault | undefined {
    const { edge, held, taken } = cycle[0]!;
    if (taken) {
      for (const order of cycle) order.edge.isReported = true;
      return describeInversion(cycle);
    }
    const isHard = edge.to === this.interrupts.hardirq;
    // Masking hard interrupts masks soft ones too, so that advice covers both.
    const told = [edge, edge.from.edges.get(this.interrupts.hardirq)].some((each) =>
      each?.orders.some((order) => order.fault && order.held!.site === held!.site),
    );
    return told ? undefined : describeMissingMask(cycle, isHard ? 'hardirq' : 'softirq');
  }

  private takeFound(): readonly Fault[] {
    const { found = NO_FAULTS } = this;
    this.found = undefined;
    return found;
  }
}
