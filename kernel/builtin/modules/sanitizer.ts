/** Checks the memory accesses of a sanitized module. The driver runs on after each mistake. */
import { TextEncoder } from 'node:util';
import type { CallSite } from '../../guest/driver.js';
import { type Fault, placeOf } from '../../guest/fault.js';
import { KernelBuffer } from '../exports/kernel-buffer.js';
import type { Kernel } from '../kernel.js';
import type { DriverCall } from './driver-call.js';
import { siteOfError } from './source-file.js';

type MemoryFaultKind = 'overrun' | 'use-after-free' | 'uninitialised';
type TypedArray = Uint8Array;

const HEADLINES: Readonly<Record<MemoryFaultKind, string>> = {
  overrun: 'Overrun',
  'use-after-free': 'Use after free',
  uninitialised: 'Uninitialised memory',
};

const bytes = (count: number): string => `${count} byte${count === 1 ? '' : 's'}`;

/** What is known of one allocation. */
class Block {
  freed: CallSite | undefined;
  /** 1 for each byte that has been written. */
  readonly written: Uint8Array;

  constructor(
    readonly sanitizer: Sanitizer,
    readonly memory: KernelBuffer,
    readonly allocated: CallSite,
  ) {
    this.written = new Uint8Array(memory.length);
  }

  /** The part of `written` that belongs to a part of the allocation. */
  writtenIn({ byteOffset, length }: TypedArray): Uint8Array {
    const start = byteOffset - this.memory.byteOffset;
    return this.written.subarray(start, start + length);
  }

  toString(): string {
    return `the ${bytes(this.memory.length)} allocated at ${placeOf(this.allocated)}`;
  }
}

const blocks = new WeakMap<object, Block>();

const blockOf = (value: unknown): Block | undefined =>
  value instanceof KernelBuffer ? blocks.get(value.origin ?? value) : undefined;

/** Memory from `kmalloc` whose methods are checked too. */
export class CheckedBuffer extends KernelBuffer {
  override fill(value: number, start?: number, end?: number): this {
    checkMethod(this, 'fill()')?.writtenIn(this).fill(1, start, end);
    return super.fill(value, start, end);
  }

  override set(source: ArrayLike<number>, offset = 0): void {
    const [to, from] = [checkMethod(this, 'set()'), checkMethod(source, 'set()')];
    super.set(source, offset);
    const written = to?.writtenIn(this);
    if (from) written?.set(from.writtenIn(source as TypedArray), offset);
    else written?.fill(1, offset, offset + source.length);
  }

  override copyWithin(target: number, start: number, end?: number): this {
    checkMethod(this, 'copyWithin()')?.writtenIn(this).copyWithin(target, start, end);
    return super.copyWithin(target, start, end);
  }
}

const READING_METHODS = [
  ...['at', 'entries', 'every', 'filter', 'find', 'findIndex', 'findLast', 'findLastIndex'],
  ...['forEach', 'includes', 'indexOf', 'join', 'lastIndexOf', 'map', 'reduce', 'reduceRight'],
  ...['slice', 'some', 'toReversed', 'toSorted', 'values', 'with', Symbol.iterator],
];
const SHUFFLING_METHODS: readonly (string | symbol)[] = ['reverse', 'sort'];

for (const name of [...READING_METHODS, ...SHUFFLING_METHODS]) {
  const method = Reflect.get(Uint8Array.prototype, name) as (...args: unknown[]) => unknown;
  function checked(this: CheckedBuffer, ...args: unknown[]): unknown {
    const block = checkMethod(this, typeof name === 'string' ? `${name}()` : 'an iteration');
    if (SHUFFLING_METHODS.includes(name)) block?.writtenIn(this).fill(1);
    return method.apply(this, args);
  }
  Object.defineProperty(CheckedBuffer.prototype, name, { value: checked });
}

/** `encodeInto` writes to a buffer behind the back of its methods. */
export class CheckedTextEncoder extends TextEncoder {
  override encodeInto(text: string, to: Uint8Array): ReturnType<TextEncoder['encodeInto']> {
    const result = super.encodeInto(text, to);
    checkMethod(to, 'encodeInto()')?.writtenIn(to).fill(1, 0, result.written);
    return result;
  }
}

function checkMethod(value: unknown, user: string): Block | undefined {
  const block = blockOf(value);
  if (block?.freed) block.sanitizer.usedAfterFree(block, `${user} uses`, 'from the stack');
  return block;
}

export class Sanitizer {
  /** Each kind of mistake is reported once for a line. */
  private readonly reported = new Set<string>();

  constructor(private readonly kernel: Kernel) {}

  allocated(memory: KernelBuffer): void {
    blocks.set(memory, new Block(this, memory, this.call.site));
  }

  /** Returns false if it has been freed before. */
  freed(memory: KernelBuffer): boolean {
    const block = blocks.get(memory);
    if (block?.freed) {
      this.usedAfterFree(block, 'kfree() frees again');
      return false;
    }
    if (block) block.freed = this.call.site;
    return true;
  }

  /** The kernel function that is running has been given this, with this length if it takes one. */
  passed(value: ArrayBufferView, length = 0): void {
    const block = blockOf(value);
    const { callee } = this.call;
    const size = value.byteLength;
    if (block?.freed) this.usedAfterFree(block, `${callee}() uses`);
    if (length <= size) return;
    const text = `${callee}() is given a length of ${length}, which is ${bytes(length - size)} past the end of a buffer of ${bytes(size)}`;
    this.report('overrun', text, block);
  }

  /** The kernel has filled the first bytes of a buffer. */
  wrote(value: unknown, length: number): void {
    blockOf(value)
      ?.writtenIn(value as TypedArray)
      .fill(1, 0, length);
  }

  /** A part of a buffer is about to be copied to a process. */
  sends(value: unknown, start: number, length: number, to: number): void {
    const { callee, readBuffer } = this.call;
    const room = readBuffer && to >= readBuffer.start ? readBuffer.end - to : -1;
    if (readBuffer && room >= 0 && length > room) {
      const text = `${callee}() writes ${bytes(length - room)} past the end of the ${bytes(readBuffer.end - readBuffer.start)} that the reader asked for`;
      this.report('overrun', text);
    }
    const block = blockOf(value);
    if (!block || block.freed) return;
    const written = block.writtenIn(value as TypedArray).subarray(start, start + length);
    const first = written.indexOf(0);
    if (first < 0) return;
    const count = written.reduce((sum, isWritten) => sum + 1 - isWritten, 0);
    const text = `${callee}() gives the process ${bytes(count)} that nothing has written, from offset ${written.byteOffset + first} of ${String(block)}`;
    this.report('uninitialised', text, block);
  }

  /**
   * Stands in for a typed array during one `array[index]`. Reading beyond one that the driver has made
   * itself gives `undefined`, on which JavaScript code may rely, so that is no mistake.
   */
  indexed(array: TypedArray, name: string, site: CallSite): TypedArray {
    const block = blockOf(array);
    const check = (key: string | symbol, action: 'read' | 'written'): void => {
      const index = typeof key === 'string' ? Number(key) : NaN;
      if (!Number.isInteger(index)) return;
      const access = `${name}[${index}] is ${action}`;
      if (block?.freed) this.usedAfterFree(block, `${access} in`, site);
      else if (index >= 0 && index < array.length) {
        if (block && action === 'written')
          block.written[array.byteOffset - block.memory.byteOffset + index] = 1;
      } else if (block || action === 'written') {
        const size = array.BYTES_PER_ELEMENT > 1 ? `${array.length} elements` : bytes(array.length);
        this.report('overrun', `${access}, but ${name} has ${size}`, block, site);
      }
    };
    return new Proxy(array, {
      get: (_, key) => (check(key, 'read'), Reflect.get(array, key)),
      set: (_, key, value) => (check(key, 'written'), Reflect.set(array, key, value)),
    });
  }

  usedAfterFree(block: Block, use: string, where?: CallSite | 'from the stack'): void {
    const { module, last } = this.call;
    const site =
      where === 'from the stack' ? (siteOfError(new Error(), module.files) ?? last) : where;
    const text = `${use} ${String(block)} and freed at ${placeOf(block.freed!)}`;
    this.report('use-after-free', text, block, site);
  }

  private report(kind: MemoryFaultKind, text: string, block?: Block, site = this.call.site): void {
    const key = `${kind} ${site.at?.file}:${site.at?.line}`;
    if (this.reported.has(key)) return;
    this.reported.add(key);
    const related: Fault['related'] = [
      ...(block ? [{ role: 'allocated', site: block.allocated }] : []),
      ...(block?.freed ? [{ role: 'freed', site: block.freed }] : []),
    ];
    const backtrace = this.call.backtrace(site);
    this.kernel.faults.listener({
      kind,
      message: `${HEADLINES[kind]}: ${text}`,
      backtrace,
      related,
    });
  }

  /** A driver's code runs only within a call from the kernel, so there always is one. */
  private get call(): DriverCall {
    return this.kernel.current.driverCall!;
  }
}
