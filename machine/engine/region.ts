/** Finds the instructions of a region: the code around a hot address that has been seen to run. */
import { PAGE_SIZE } from '../board.js';
import { expand, isCompressed } from '../isa/compressed.js';
import { decode } from '../isa/decoder.js';
import { immB, immI, immJ, immU, rd, rs1 } from '../isa/formats.js';
import type { Instruction } from '../isa/instruction.js';
import { type Memory, offsetOfFrame, pageNumber } from '../memory.js';
import { heatIndex } from './protocol.js';

const MAX_STEPS = 400;
const MAX_PAGES = 16;
const MAX_INLINED_STEPS = 80;
const MAX_INLINE_DEPTH = 3;

/** A mapping that a region relies on. */
export interface CodePage {
  readonly virtualPage: number;
  readonly frame: number;
}

export interface Edge {
  readonly pc: number;
  /** Absent where control leaves the region. */
  to?: Step;
}

/** One instruction of a region. A function that is inlined twice has two steps for each of its own. */
export interface Step {
  readonly pc: number;
  readonly word: number;
  readonly length: number;
  readonly instruction: Instruction;
  /** Where its first and its last byte lie. */
  readonly pages: readonly [CodePage, CodePage];
  /** To the next instruction. */
  next?: Edge;
  /** Of a branch or jump. For an indirect jump, to where it is expected to go. */
  taken?: Edge;
}

export interface CodeSource {
  readonly memory: Memory;
  frameAt(pc: number): number | undefined;
  isHooked(pc: number): boolean;
}

/** One activation of a function: the region's own, or an inlined one. */
interface Activation {
  readonly depth: number;
  /** The register that holds the return address, and that address. */
  readonly link?: { readonly register: number; readonly pc: number };
  /** The size that the region may reach while this is being explored. */
  readonly limit: number;
}

class Explorer {
  readonly steps: Step[] = [];
  private readonly pages = new Map<number, CodePage | undefined>();

  constructor(private readonly source: CodeSource) {}

  /** Follows control from an edge. Gives the edges that return, or nothing if the limit was hit. */
  explore(start: Edge, activation: Activation): Edge[] | undefined {
    const known = new Map<number, Step>();
    const returns: Edge[] = [];
    const queue = [start];
    for (const first of queue) {
      let previous: Step | undefined;
      for (let edge: Edge | undefined = first; edge; edge = previous?.next) {
        if ((edge.to = known.get(edge.pc))) break;
        if (this.steps.length >= activation.limit) {
          if (activation.link) return undefined;
          break;
        }
        const step: Step | undefined = this.read(edge.pc);
        if (!step) break;
        edge.to = step;
        known.set(step.pc, step);
        this.steps.push(step);
        const { flow } = step.instruction.behaviour;
        if (flow === 'next' || flow === 'branch') step.next = { pc: step.pc + step.length };
        if (flow === 'branch') {
          step.taken = { pc: step.pc + immB.decode(step.word) };
          queue.push(...[step.next!, step.taken].filter(({ pc }) => this.hasRun(pc)));
          break;
        }
        if (flow !== 'next') this.followJump(step, previous, activation, queue, returns);
        previous = step;
      }
    }
    return returns;
  }

  private followJump(
    step: Step,
    previous: Step | undefined,
    activation: Activation,
    queue: Edge[],
    returns: Edge[],
  ): void {
    const { link, depth, limit } = activation;
    const register = rd.decode(step.word);
    const target = staticTarget(step, previous);
    if (target === undefined) {
      if (register === 0 && rs1.decode(step.word) === link?.register)
        returns.push((step.taken = { pc: link.pc }));
      return;
    }
    step.taken = { pc: target };
    if (register === 0) {
      queue.push(step.taken);
    } else if (depth < MAX_INLINE_DEPTH) {
      const before = this.steps.length;
      const calleeReturns = this.explore(step.taken, {
        depth: depth + 1,
        link: { register, pc: step.pc + step.length },
        limit: Math.min(limit, before + MAX_INLINED_STEPS),
      });
      if (calleeReturns?.length) {
        queue.push(...calleeReturns);
      } else {
        this.steps.length = before;
        step.taken = { pc: target };
      }
    }
  }

  private hasRun(pc: number): boolean {
    return this.source.memory.halves[heatIndex(pc)] !== 0;
  }

  /** Gives nothing for an instruction that only the interpreter can run. */
  private read(pc: number): Step | undefined {
    const start = this.pageAt(pc);
    if (!start || this.source.isHooked(pc)) return undefined;
    const low = this.half(start, pc);
    const length = isCompressed(low) ? 2 : 4;
    const end = this.pageAt(pc + length - 2);
    if (!end) return undefined;
    const word = length === 2 ? expand(low) : low | (this.half(end, pc + 2) << 16);
    const instruction = decode(word);
    if (!instruction || (instruction.behaviour.flow === 'next' && !instruction.behaviour.fast))
      return undefined;
    return {
      pc,
      word,
      length,
      instruction,
      pages: [start, end],
      next: undefined,
      taken: undefined,
    };
  }

  private half({ frame }: CodePage, pc: number): number {
    return this.source.memory.halves[(offsetOfFrame(frame) + (pc & (PAGE_SIZE - 1))) >>> 1]!;
  }

  private pageAt(pc: number): CodePage | undefined {
    const virtualPage = pageNumber(pc);
    if (!this.pages.has(virtualPage) && this.pages.size < MAX_PAGES) {
      const frame = this.source.frameAt(pc);
      this.pages.set(virtualPage, frame === undefined ? undefined : { virtualPage, frame });
    }
    return this.pages.get(virtualPage);
  }
}

/** Where a jump goes, if the code says so: `jal`, or `auipc` and then `jalr`. */
function staticTarget(
  { pc, word, instruction }: Step,
  previous: Step | undefined,
): number | undefined {
  if (instruction.behaviour.flow === 'jump') return pc + immJ.decode(word);
  if (previous?.instruction.mnemonic !== 'auipc' || rd.decode(previous.word) !== rs1.decode(word))
    return undefined;
  return previous.pc + immU.decode(previous.word) * PAGE_SIZE + (immI.decode(word) & ~1);
}

/** The steps of the region that starts at an address, that one first. Empty if there can be none. */
export function findRegion(source: CodeSource, pc: number): Step[] {
  const explorer = new Explorer(source);
  explorer.explore({ pc }, { depth: 0, limit: MAX_STEPS });
  return explorer.steps;
}
