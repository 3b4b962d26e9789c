/**
 * What it takes to give a region structured control flow, after Ramsey's "Beyond Relooper" (2022):
 * reverse postorder, dominators and loops. An edge into the middle of a loop leaves the region instead.
 */
import { rd, rs1, rs2 } from '../isa/formats.js';
import type { Edge, Step } from './region.js';

/** More would not fit the host's registers anyway. */
const REGISTERS_KEPT_IN_LOOP = 8;

export class FlowNode {
  /** The place in reverse postorder. An edge that does not increase it goes back to a loop's head. */
  order = -1;
  dominator: FlowNode | undefined;
  readonly successors: FlowNode[] = [];
  readonly predecessors: FlowNode[] = [];
  /** Where the edges back to this node come from. */
  readonly latches: FlowNode[] = [];
  /** The nodes with several predecessors that this one immediately dominates, in order. */
  readonly joins: FlowNode[] = [];
  /** Bit sets of integer registers. */
  readonly reads: number;
  readonly writes: number;
  live = 0;

  constructor(readonly step: Step) {
    const { operands } = step.instruction;
    const bit = (field: typeof rd): number =>
      operands.includes(field) ? (1 << field.decode(step.word)) & ~1 : 0;
    this.reads = bit(rs1) | bit(rs2);
    this.writes = bit(rd);
  }

  /** For the head of a loop: the registers most worth keeping in locals from one round to the next. */
  loopRegisters(): number {
    const body = new Set<FlowNode>(this.latches);
    const uses = Array<number>(32).fill(0);
    for (const node of body) {
      for (const register of registersIn(node.reads & this.live)) uses[register]!++;
      if (node === this) continue;
      for (const other of [...node.predecessors, ...node.latches]) body.add(other);
    }
    return registersIn(this.live)
      .filter((register) => uses[register]! > 0)
      .sort((a, b) => uses[b]! - uses[a]!)
      .slice(0, REGISTERS_KEPT_IN_LOOP)
      .reduce((set, register) => set | (1 << register), 0);
  }
}

export function registersIn(set: number): number[] {
  const registers = [];
  for (let rest = set; rest !== 0; rest &= rest - 1) registers.push(31 - Math.clz32(rest & -rest));
  return registers;
}

const edgesOf = ({ taken, next }: Step): Edge[] =>
  [taken, next].filter((edge) => edge !== undefined);

function commonDominator(a: FlowNode, b: FlowNode): FlowNode {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

function findLiveRegisters(postorder: readonly FlowNode[]): void {
  for (let changed = true; changed;) {
    changed = false;
    for (const node of postorder) {
      const after = node.successors.reduce((all, { live }) => all | live, 0);
      const live = node.reads | (after & ~node.writes);
      changed ||= live !== node.live;
      node.live = live;
    }
  }
}

export function analyse(entry: Step): ReadonlyMap<Step, FlowNode> {
  const nodes = new Map<Step, FlowNode>();
  const postorder: FlowNode[] = [];
  const visit = (step: Step): void => {
    const node = new FlowNode(step);
    nodes.set(step, node);
    for (const { to } of edgesOf(step)) if (to && !nodes.has(to)) visit(to);
    postorder.push(node);
  };
  visit(entry);

  const ordered = postorder.toReversed();
  ordered.forEach((node, order) => (node.order = order));
  for (const node of ordered) {
    if (node.predecessors.length > 0) node.dominator = node.predecessors.reduce(commonDominator);
    if (node.predecessors.length > 1) node.dominator!.joins.push(node);
    for (const edge of edgesOf(node.step)) {
      const target = edge.to && nodes.get(edge.to);
      if (!target) continue;
      if (target.order > node.order) target.predecessors.push(node);
      else if (commonDominator(node, target) === target) target.latches.push(node);
      else edge.to = undefined;
      if (edge.to) node.successors.push(target);
    }
  }
  if (ordered.some(({ latches }) => latches.length > 0)) findLiveRegisters(postorder);
  return nodes;
}
