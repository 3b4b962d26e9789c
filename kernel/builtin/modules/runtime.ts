import { isTypedArray } from 'node:util/types';
import { QUANTUM } from '../../../machine/board.js';
import type { MemoryStep } from '../../guest/schedule.js';
import { KernelBuffer } from '../exports/kernel-buffer.js';
import type { Kernel } from '../kernel.js';
import { Lock } from '../locks/lock.js';
import type { Work } from '../work.js';
import { DeferredCall, type DriverCall } from './driver-call.js';
import { DriverBug } from './faults.js';
import type { SourceFile } from './source-file.js';

/** Deeper calls would overflow the 16 KB stack that Linux gives a task. */
const DEEPEST_AWAIT = 256;

type Action = MemoryStep['action'];

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** What the compiled code of one file calls as `$$`. The build's `instrument.ts` inserts the calls. */
export class Runtime {
  constructor(
    private readonly kernel: Kernel,
    private readonly file: SourceFile,
  ) {}

  /** An `async` function has been called. `work` is its body. */
  async(line: number, name: string, work: Work<unknown>): DeferredCall {
    const { call } = this;
    this.file.noteEntry(line);
    call.step();
    return (call.pending = new DeferredCall(name, work, this.file.siteAt(line)));
  }

  *await(line: number, value: unknown): Work<unknown> {
    if (!(value instanceof DeferredCall)) return this.unawaited(line, value);
    const { call } = this;
    call.pending = undefined;
    call.awaits.push((call.last = this.file.siteAt(line)));
    if (call.awaits.length > DEEPEST_AWAIT) {
      call.die(new DriverBug(`kernel stack overflow: more than ${DEEPEST_AWAIT} nested calls`));
    }
    try {
      if (call.unchargedCycles > QUANTUM) yield call.takeCycles();
      return yield* value.work;
    } catch (error) {
      call.noteThrown(error);
      throw error;
    } finally {
      call.awaits.pop();
    }
  }

  /** The result of a call that has no `await`. `target` is the name that it is assigned to. */
  unawaited<Value>(line: number, value: Value, target?: string): Value {
    this.call.checkAwaited(this.file.siteAt(line));
    return target ? this.named(target, value) : value;
  }

  /** A lock, a buffer or an atomic is known by the first name that it is assigned to. */
  named<Value>(target: string, value: Value): Value {
    if (value instanceof Lock) value.name ??= target;
    else if (isObject(value) && !(value instanceof KernelBuffer)) {
      const { names } = this.call.module;
      const thing = ArrayBuffer.isView(value) ? value.buffer : value;
      if (!names.has(thing)) names.set(thing, target);
    }
    return value;
  }

  /** A variable of the file has been used, in an expression with this value. */
  variable<Value>(line: number, name: string, action: Action, value: Value): Value {
    this.kernel.steps?.usesMember(this.file.siteAt(line), name, action, this, name);
    return value;
  }

  /** A member of an object is about to be used. */
  member<Value>(line: number, name: string, action: Action, key: unknown, object: Value): Value {
    if (isObject(object))
      this.kernel.steps?.usesMember(this.file.siteAt(line), name, action, object, key);
    return object;
  }

  /** In a sanitized module, an index is about to be applied to a value. */
  indexed(line: number, name: string, value: unknown): unknown {
    if (!isTypedArray(value)) return value;
    return this.call.module.sanitizer!.indexed(value as Uint8Array, name, this.file.siteAt(line));
  }

  /** Lets an expression that needs parentheses start with a name, so that it joins no line above. */
  value<Value>(value: Value): Value {
    return value;
  }

  /** A plain function has been called. */
  enter(line: number): void {
    this.file.noteEntry(line);
    this.stepAt(line);
  }

  /** A turn of a loop begins, counted from 1. Tells whether it is time to let other CPUs run. */
  loop(line: number, turn: number): boolean {
    const { call } = this;
    call.watchdog.noteLoop(this.file.siteAt(line), turn);
    this.stepAt(line);
    return call.unchargedCycles > QUANTUM;
  }

  /** The cycles for a loop to yield. */
  settle(): number {
    return this.call.takeCycles();
  }

  private stepAt(line: number): void {
    const { call } = this;
    call.last = this.file.siteAt(line);
    call.step();
  }

  /** A driver's code runs only within a call from the kernel, so there always is one. */
  private get call(): DriverCall {
    return this.kernel.current.driverCall!;
  }
}
