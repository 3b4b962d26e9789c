/** The kinds of resource that a module can take from Linux 6.1 to 6.12, and how each is released. */
import type { Leak } from '../../guest/fault.js';
import type { KernelMemory } from './kernel-memory.js';

/** A call of a kernel function. A release is seen on entry, so it has no result. */
export interface KernelCall {
  readonly args: readonly number[];
  readonly result: number;
  /** The address of the task that makes it. */
  readonly task: number;
  readonly memory: KernelMemory;
}

/** Identifies a resource within its family. */
export type Key = number | string;

/** Resources that the same kernel functions release. */
export interface Family {
  readonly kind: Leak['kind'];
  /**
   * For each kernel function, the resources that a call may release. The function itself is hooked,
   * so it does not matter whether the driver or the kernel calls it. `held` lists those still held.
   */
  readonly releases: Readonly<Record<string, (call: KernelCall, held: Iterable<Key>) => Key[]>>;
  /** These functions release such resources unseen, so no leak is reported if the module calls one. */
  readonly hiddenBy?: readonly string[];
  /** Whether a resource whose release was never seen is certainly still held. */
  isLive?(key: Key, memory: KernelMemory): boolean;
}

export const MINOR_BITS = 20;
/** The offset of `_refcount` in `struct page`. */
const PAGE_REFCOUNT_OFFSET = 52;

export const arg = (call: KernelCall, index: number): number => call.args[index]!;
const first = (call: KernelCall): Key[] => [arg(call, 0)];
const second = (call: KernelCall): Key[] => [arg(call, 1)];
export const region = (device: number, count: number): string => `${device >>> 0}+${count}`;

const HEAP_RELEASES: Family['releases'] = {
  kfree: first,
  vfree: first,
  krealloc: first,
  krealloc_noprof: first,
  // The second argument is the block, or before Linux 6.3 the offset of the first within it.
  kvfree_call_rcu: (call) => [arg(call, 1), arg(call, 0) - arg(call, 1)],
};
/** Blocks whose key is their address. */
export const HEAP: Family = { kind: 'memory', releases: HEAP_RELEASES };
export const CACHE_OBJECTS: Family = {
  kind: 'memory',
  releases: { ...HEAP_RELEASES, kmem_cache_free: second },
  hiddenBy: ['kmem_cache_free_bulk'],
};
export const MAPPED_PAGES: Family = {
  kind: 'memory',
  releases: { free_pages: first, free_pages_exact: first },
  hiddenBy: ['__free_pages', '__folio_put'],
};
export const PAGES: Family = {
  kind: 'memory',
  releases: { __free_pages: first, __folio_put: first },
  hiddenBy: ['free_pages'],
  isLive: (page, memory) => memory.int(Number(page) + PAGE_REFCOUNT_OFFSET) === 1,
};
/** Its key is no address, since each CPU adds an offset of its own. */
export const PER_CPU_MEMORY: Family = { kind: 'memory', releases: { free_percpu: first } };
export const REGIONS: Family = {
  kind: 'device numbers',
  releases: {
    unregister_chrdev_region: (call) => [region(arg(call, 0), arg(call, 1))],
    __unregister_chrdev: (call) => [
      region((arg(call, 0) << MINOR_BITS) | arg(call, 1), arg(call, 2)),
    ],
  },
};
export const endedBy = (kind: Leak['kind'], ...names: string[]): Family => ({
  kind,
  releases: Object.fromEntries(names.map((name) => [name, first])),
});
export const CLASSES = endedBy('class', 'class_destroy', 'class_unregister');
/** A device starts with its kobject, and that with its name. */
export const KOBJECTS = endedBy('node', 'sysfs_remove_dir');
/** An attribute or a group of them, in the folder of the kobject that comes first in a call. */
export const attributeIn = (call: KernelCall): string => `${arg(call, 0)}/${arg(call, 1)}`;
export const ATTRIBUTES: Family = {
  kind: 'node',
  releases: {
    sysfs_remove_file_ns: (call) => [attributeIn(call)],
    sysfs_remove_file_self: (call) => [attributeIn(call)],
    sysfs_remove_group: (call) => [attributeIn(call)],
    sysfs_remove_dir: (call, held) =>
      [...held].filter((key) => String(key).startsWith(`${arg(call, 0)}/`)),
  },
  hiddenBy: ['sysfs_remove_files', 'sysfs_remove_groups', 'device_remove_groups'],
};
/** Only top-level entries are tracked, since the rest are removed with their folders. */
export const DEBUGFS_ENTRIES: Family = {
  ...endedBy('node', 'debugfs_remove'),
  hiddenBy: ['debugfs_lookup_and_remove'],
};
/** The compiler may have inlined the second into the first. */
export const PLATFORM_DEVICES = endedBy(
  'node',
  'platform_device_unregister',
  'platform_device_del',
);
/** Ranges of physical addresses, by their start. */
export const ADDRESS_RANGES: Family = {
  kind: 'other',
  releases: { __release_region: second },
  hiddenBy: ['release_resource'],
};
export const THREADS: Family = { kind: 'thread', releases: { do_exit: ({ task }) => [task] } };
