import { QUANTUM } from '../../../machine/board.js';
import type { MemoryStep } from '../../guest/schedule.js';
import { KernelBuffer } from '../exports/kernel-buffer.js';
import type { Kernel } from '../kernel.js';
import { Lock } from '../locks/lock.js';
import type { Work } from '../work.js';
import { DriverBug } from './faults.js';
import type { SourceFile } from './source-file.js';
import { Call, type Visit } from './visit.js';

/** Deeper calls would overflow the 16 KB stack that Linux gives a task. */
const DEEPEST_AWAIT = 256;

type Action = MemoryStep['action'];

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** What the compiled code of one file calls as `$$`. See `build/instrument.ts` for where it does. */
export class Runtime {
  constructor(
    private readonly kernel: Kernel,
    private readonly file: SourceFile,
  ) {}

  /** An `async` function has been called. `work` is its body. */
  async(line: number, name: string, work: Work<unknown>): Call {
    const { visit } = this;
    visit.step();
    return (visit.pending = new Call(name, work, this.file.siteAt(line)));
  }

  *await(line: number, value: unknown): Work<unknown> {
    if (!(value instanceof Call)) return this.unawaited(line, value);
    const { visit } = this;
    visit.pending = undefined;
    visit.awaits.push((visit.last = this.file.siteAt(line)));
    if (visit.awaits.length > DEEPEST_AWAIT) {
      visit.die(new DriverBug(`kernel stack overflow: more than ${DEEPEST_AWAIT} nested calls`));
    }
    try {
      if (visit.owed > QUANTUM) yield visit.settle();
      return yield* value.work;
    } catch (error) {
      visit.noteThrown(error);
      throw error;
    } finally {
      visit.awaits.pop();
    }
  }

  /** The result of a call that has no `await`. `target` is the name that it is assigned to. */
  unawaited<Value>(line: number, value: Value, target?: string): Value {
    this.visit.checkAwaited(this.file.siteAt(line));
    return target ? this.named(target, value) : value;
  }

  /** A lock, a buffer or an atomic is known by the first name that it is assigned to. */
  named<Value>(target: string, value: Value): Value {
    if (value instanceof Lock) value.name ??= target;
    else if (isObject(value) && !(value instanceof KernelBuffer)) {
      const { names } = this.visit.module;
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

  /** Lets an expression that needs parentheses start with a name, so that it joins no line above. */
  value<Value>(value: Value): Value {
    return value;
  }

  /** A plain function has been called. */
  enter(line: number): void {
    const { visit } = this;
    visit.last = this.file.siteAt(line);
    visit.step();
  }

  /** A turn of a loop begins, counted from 1. Tells whether it is time to let other CPUs run. */
  loop(line: number, turn: number): boolean {
    const { visit } = this;
    visit.watchdog.noteLoop(this.file.siteAt(line), turn);
    this.enter(line);
    return visit.owed > QUANTUM;
  }

  /** The cycles for a loop to yield. */
  settle(): number {
    return this.visit.settle();
  }

  /** A driver's code runs only during a visit. */
  private get visit(): Visit {
    return this.kernel.current.visit!;
  }
}
