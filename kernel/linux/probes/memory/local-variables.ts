import type { Hart } from '../../../../machine/hart.js';
import { Register } from '../../../../machine/isa/formats.js';
import type { StoreSink } from '../../../../machine/watches.js';
import { snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { KernelMemory, POINTER_SIZE } from '../kernel-memory.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { GRANULE, SHADOW_BYTES, SHADOW_END } from './instrumentation.js';
import type { Region } from './regions.js';

/** A frame starts with this number, and then a pointer to its description. */
const FRAME_MAGIC = 0x41b58ab3;
/** The shadow of a frame's first 32 bytes, for as long as its function runs. */
const LEFT_RED_ZONE = 0xf1f1f1f1 | 0;
/** A frame's size is a multiple of this, and no variable has a smaller red zone than that. */
const [FRAME_ALIGNMENT, SMALLEST_RED_ZONE] = [32, 12];
const LONGEST_DESCRIPTION = 1 << 16;
const STACK_BYTES = 16_384;

/** A frame's variables, as if it were at address 0. Each has the red zone that follows it. */
function parseFrame(description: string): Region[] {
  // After the count, each variable has its offset, its size, the length of its label, and `name:line`.
  const variables = [...description.matchAll(/ (\d+) (\d+) \d+ ([^\s:]+)\S*/g)]
    .map(([, start, size, name = '']) => ({ start: Number(start), size: Number(size), name }))
    .sort((a, b) => a.start - b.start);
  return variables.map(({ start, size, name }, index) => ({
    kind: 'local',
    name: name.startsWith('<') ? 'a temporary' : `the local variable "${name}"`,
    start,
    size,
    low: index === 0 ? 0 : start,
    high:
      variables[index + 1]?.start ??
      Math.ceil((start + size + SMALLEST_RED_ZONE) / FRAME_ALIGNMENT) * FRAME_ALIGNMENT,
  }));
}

/** Follows the frames of the driver's functions, by the stores with which they mark their shadow. */
export class LocalVariables implements StoreSink {
  readonly start = SHADOW_END - SHADOW_BYTES;
  readonly end = SHADOW_END;
  /** By the address of the frame. */
  private readonly frames = new Map<number, readonly Region[]>();
  /** The addresses of the variables whose block has been left. */
  private readonly outOfScope = new Map<number, true>();
  /** By the address of the description. */
  private readonly layouts = new Map<number, readonly Region[]>();

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
  ) {}

  store(hart: Hart, shadow: number, value: number): void {
    const frame = (shadow - SHADOW_END) * GRANULE;
    if (value === LEFT_RED_ZONE) this.enter(hart, frame);
    else if (value === 0) this.leave(hart, frame);
  }

  scopeEnds(address: number): void {
    if (this.checker.regions.startingAt(address)) this.outOfScope.set(address, true);
  }

  /** A variable in a loop is new in each turn. The compiler also says this of one that is in scope. */
  scopeBegins(hart: Hart, address: number): void {
    const region = this.outOfScope.delete(address) && this.checker.regions.startingAt(address);
    if (region) this.checker.unwritten.poison(hart, region);
  }

  /** The functions on the hart's stack will not return. */
  abandonStack(hart: Hart): void {
    const stack = hart.x(Register.sp);
    const top = (Math.floor(stack / STACK_BYTES) + 1) * STACK_BYTES;
    for (const frame of this.frames.keys())
      if (frame >= stack && frame < top) this.leave(hart, frame);
  }

  snapshot(): Undo {
    return undoAll([snapshotMap(this.frames), snapshotMap(this.outOfScope)]);
  }

  private enter(hart: Hart, frame: number): void {
    const memory = new KernelMemory(this.context.machine, hart);
    if (memory.pointer(frame) !== FRAME_MAGIC) return;
    const description = memory.pointer(frame + POINTER_SIZE);
    if (!this.layouts.has(description))
      this.layouts.set(description, parseFrame(memory.string(description, LONGEST_DESCRIPTION)));
    const variables = this.layouts.get(description)!.map((variable) => ({
      ...variable,
      start: frame + variable.start,
      low: frame + variable.low,
      high: frame + variable.high,
    }));
    this.frames.set(frame, variables);
    for (const variable of variables) {
      this.checker.regions.add(variable);
      this.checker.unwritten.poison(hart, variable);
    }
  }

  private leave(hart: Hart, frame: number): void {
    const variables = this.frames.get(frame);
    if (!variables) return;
    this.frames.delete(frame);
    // A later frame may have a long red zone over this place.
    this.context.machine.virtualMemory.clear(hart, frame, POINTER_SIZE);
    for (const variable of variables) {
      this.checker.regions.delete(variable);
      this.outOfScope.delete(variable.start);
    }
  }
}
