/** Turns a region into one WebAssembly function, with its loops and branches as WebAssembly's own. */
import { first, loadTlb, localTypes, state } from '../isa/datapath.js';
import { Slot } from '../layout.js';
import {
  block,
  br,
  type Code,
  Label,
  loop,
  ret,
  unreachable,
  ValueType,
  when,
} from '../wasm/code.js';
import { functionBody } from '../wasm/module.js';
import { i32, i64 } from '../wasm/operators.js';
import { analyse, type FlowNode } from './control-flow.js';
import { checkpoint, Exit, storeBudget, storedBudget } from './protocol.js';
import { budget, Path, sharedExit, sharedExitCode } from './region-path.js';
import type { Edge, Step } from './region.js';

/** A place that `br` can reach, and what is known on arriving there. */
interface Target {
  readonly label: Label;
  path?: Path;
}

class Translation {
  private readonly nodes: ReadonlyMap<Step, FlowNode>;
  private readonly loops = new Map<FlowNode, Required<Target>>();
  private readonly joins = new Map<FlowNode, Target>();

  constructor(entry: Step) {
    this.nodes = analyse(entry);
  }

  /** The code for a step and all that it dominates. Control never falls out of its end. */
  tree(step: Step, path: Path): Code {
    const node = this.nodes.get(step)!;
    path.step = step;
    const checks = path.checkPages();
    if (node.latches.length === 0) return [checks, this.withJoins(node, path)];

    const kept = node.loopRegisters();
    const entering = [checks, path.pay(), path.cache(kept)];
    path.cached = kept;
    path.forgetFacts();
    const label = new Label();
    this.loops.set(node, { label, path: path.fork() });
    return [entering, loop(label, this.withJoins(node, path))];
  }

  /** Each join follows a block that holds every edge to it. */
  private withJoins(node: FlowNode, path: Path): Code {
    for (const join of node.joins) this.joins.set(join, { label: new Label() });
    let code = this.instruction(node, path);
    for (const join of node.joins) {
      const target = this.joins.get(join)!;
      code = [block(target.label, code), this.tree(join.step, target.path!)];
    }
    return code;
  }

  private instruction({ step, reads }: FlowNode, path: Path): Code {
    const { behaviour } = step.instruction;
    const operands = path.cache(reads);
    if (behaviour.flow === 'next') {
      const effect = behaviour.fast!(path);
      path.unpaid++;
      return [operands, effect, this.follow(step.next!, path, false)];
    }

    const { taken } = step;
    const link = (): Code => path.setRd(i64.const(step.pc + step.length));
    path.unpaid++;
    switch (behaviour.flow) {
      case 'branch':
        return [
          operands,
          when(behaviour.condition(path), this.follow(taken!, path.fork(), taken!.pc <= step.pc)),
          this.follow(step.next!, path, false),
        ];
      case 'jump':
        return [link(), this.follow(taken!, path, taken!.pc <= step.pc)];
      case 'indirect': {
        const jump = [operands, first.set(behaviour.target(path)), link()];
        const elsewhere = leave(first.get, path.fork(), true);
        if (!taken?.to) return [jump, elsewhere];
        return [
          jump,
          when(i64.ne(first.get, i64.const(taken.pc)), elsewhere),
          this.follow(taken, path, true),
        ];
      }
    }
  }

  private follow({ pc, to }: Edge, path: Path, isCheckpoint: boolean): Code {
    if (!to) return leave(i64.const(pc), path, isCheckpoint);
    const node = this.nodes.get(to)!;
    const check = isCheckpoint ? path.checkpoint(pc) : [];

    const head = node.order <= this.nodes.get(path.step)!.order && this.loops.get(node);
    if (head) return [check, path.pay(), path.cache(head.path.cached), br(head.label)];

    const join = this.joins.get(node);
    if (!join) return [check, this.tree(to, path)];
    const payment = path.pay();
    (join.path ??= path).meet(path);
    return [check, payment, br(join.label)];
  }
}

function leave(pc: Code, path: Path, isCheckpoint: boolean): Code {
  return [
    path.pay(),
    storeBudget(budget.get),
    state.set(Slot.pc, pc),
    ret(isCheckpoint ? checkpoint(budget.get) : i32.const(Exit.proceed)),
  ];
}

export function translate(entry: Step): Uint8Array {
  const code = new Translation(entry).tree(entry, new Path(entry.pc, entry));
  return functionBody(localTypes, [
    loadTlb,
    budget.set(storedBudget),
    block(sharedExit, [code, unreachable], ValueType.i64),
    sharedExitCode(entry.pc),
  ]);
}
