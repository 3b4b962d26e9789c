import type { MemoryStep, Subject } from '../../guest/schedule.js';
import { blockName } from '../../observe/schedule/step-source.js';
import { bytesOf, KernelBuffer } from '../exports/kernel-buffer.js';
import type { Module } from './module.js';

export type Extent = Pick<MemoryStep, 'subject' | 'start' | 'end'>;

/** Assigns one `Subject` to each thing that a driver's clients can share, for one schedule. */
export class SharedData {
  private readonly subjects = new WeakMap<object, Map<unknown, Subject>>();

  constructor(private readonly module: Module) {}

  /** A lock, an atomic, a collection or a buffer. */
  whole(thing: object, name: string): Extent {
    return this.part(thing, undefined, this.module.names.get(thing) ?? name);
  }

  /** Without a key, this is a whole collection. Returns nothing for data that cannot change. */
  member(object: object, key: unknown, name: string): Extent | undefined {
    if (ArrayBuffer.isView(object)) {
      const view = object as Uint8Array;
      if (view instanceof KernelBuffer && (view.origin ?? view).freedAt) return undefined;
      if (key === undefined) return this.bytes(bytesOf(view));
      if (typeof key !== 'number') return undefined;
      const size = view.BYTES_PER_ELEMENT;
      return this.bytes(bytesOf(view).subarray(key * size, (key + 1) * size));
    }
    if (Array.isArray(object) && typeof key === 'number')
      return { ...this.whole(object, name), start: key, end: key + 1 };
    const isCollection = [Array, Map, Set].some((type) => object instanceof type);
    if (isCollection) return this.whole(object, name.replace(/\.(length|size)$/, ''));
    return key === undefined ? undefined : this.part(object, key, name);
  }

  /** The bytes lie in a typed array of the driver's own, or in memory from `kmalloc`. */
  bytes({ buffer, byteOffset: start, length }: Uint8Array): Extent {
    const range = { start, end: start + length };
    for (const [block, { site }] of this.module.resources) {
      if (!(block instanceof KernelBuffer) || bytesOf(block).buffer !== buffer) continue;
      if (start >= block.byteOffset && start < block.byteOffset + block.length)
        return { ...this.part(block, undefined, blockName(site)), ...range };
    }
    return { ...this.whole(buffer, 'a buffer'), ...range };
  }

  private part(object: object, key: unknown, name: string): Extent {
    const parts = this.subjects.get(object) ?? new Map<unknown, Subject>();
    if (!parts.has(key)) this.subjects.set(object, parts.set(key, { name }));
    return { subject: parts.get(key)!, start: 0, end: Infinity };
  }
}
