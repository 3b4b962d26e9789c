/** The built-in kernel's side of the checks of lock orders and of RCU. */
import type { Machine } from '../../../machine/machine.js';
import type { CallSite } from '../../guest/driver.js';
import type { Fault } from '../../guest/fault.js';
import { LockNode, LockOrders } from '../../observe/lock-order.js';
import { describeUnlockedRead } from '../../observe/lock-reports.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { Module } from '../modules/module.js';
import { siteOfError } from '../modules/source-file.js';

/** What is known of one driver. Its locks are known by where the source makes them. */
interface History {
  /** The driver's sources and parameters. */
  readonly driver: string;
  readonly orders: LockOrders;
  readonly groups: Map<string, LockNode>;
}

interface Load {
  history?: History;
  /** How many locks it has made while loading. */
  made: number;
  readonly reported: Set<Fault | CallSite>;
}

/** A restore loads the driver into a fresh kernel, so the history stays with the machine. */
const histories = new WeakMap<Machine, History>();
const loads = new WeakMap<Module, Load>();

function loadOf(module: Module): Load {
  if (!loads.has(module)) loads.set(module, { made: 0, reported: new Set() });
  return loads.get(module)!;
}

function historyOf({ module, kernel: { machine } }: DriverCall): History {
  const load = loadOf(module);
  if (load.history) return load.history;
  const driver = JSON.stringify([
    module.files.map(({ compiled }) => [compiled.file, compiled.text]),
    [...module.parameters.values()].map((parameter) => parameter.show()),
  ]);
  if (histories.get(machine)?.driver !== driver)
    histories.set(machine, { driver, orders: new LockOrders(), groups: new Map() });
  return (load.history = histories.get(machine)!);
}

export const ordersOf = (call: DriverCall): LockOrders => historyOf(call).orders;

/**
 * Call this as a lock is made. One that is made while the module loads stands alone, and a later one
 * is in the group of its line. The node is looked up on first use, when the parameters have been set.
 */
export function nodeFor(module: Module): (call: DriverCall) => LockNode {
  const isSingle = module.state === 'Loading';
  const at = siteOfError(new Error(), module.files)?.at;
  const key = `${at?.file}:${at?.line}:${isSingle ? loadOf(module).made++ : 'later'}`;
  let node: LockNode | undefined;
  return (call) => {
    if (node) return node;
    const { groups } = historyOf(call);
    if (!groups.has(key)) groups.set(key, new LockNode());
    return (node = isSingle ? groups.get(key)! : new LockNode(groups.get(key)));
  };
}

function isNew({ module }: DriverCall, what: Fault | CallSite): boolean {
  const { reported } = loadOf(module);
  return !reported.has(what) && Boolean(reported.add(what));
}

export function reportOnce(call: DriverCall, faults: readonly Fault[]): void {
  for (const fault of faults) {
    if (!isNew(call, fault)) continue;
    const isHere = fault.backtrace[0]?.at?.line === call.site.at?.line;
    call.kernel.faults.listener(isHere ? { ...fault, backtrace: call.backtrace() } : fault);
  }
}

/** A spinlock protects a walk as well, since no grace period can end while one is held. */
export function checkTaskListWalk(call: DriverCall): void {
  if (call.task.atomicDepth === 0 && isNew(call, call.site))
    call.kernel.faults.listener(describeUnlockedRead('task list', call.backtrace()));
}
