/** The functions by which a module takes something from Linux 6.1 to 6.12. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { isKernelPointer, POINTER_SIZE } from './kernel-memory.js';
import {
  ADDRESS_RANGES,
  arg,
  attributeIn,
  ATTRIBUTES,
  CACHE_OBJECTS,
  type KernelCall,
  CLASSES,
  DEBUGFS_ENTRIES,
  endedBy,
  type Family,
  HEAP,
  type Key,
  KOBJECTS,
  MAPPED_PAGES,
  MINOR_BITS,
  PAGES,
  PER_CPU_MEMORY,
  PLATFORM_DEVICES,
  region,
  REGIONS,
  THREADS,
} from './resource-families.js';

export interface Acquisition {
  readonly family: Family;
  /** What the call took, with its size or its description. Nothing if it failed. */
  taken(call: KernelCall): { key: Key; what: number | string } | undefined;
}

const textAt = (index: number) => (call: KernelCall) => call.memory.string(arg(call, index));
/** Of a structure that starts with a pointer to its name. */
const nameIn = ({ memory }: KernelCall, address: number): string =>
  memory.string(memory.pointer(address));
/** For a function whose first argument is such a structure. */
const named = (kind: string) => (call: KernelCall) => `${kind} ${nameIn(call, arg(call, 0))}`;
const major = (device: number): string => `major ${device >>> MINOR_BITS}`;

/** For a function that returns a pointer to what it took. */
const returned = (family: Family, what: (call: KernelCall) => number | string): Acquisition => ({
  family,
  taken: (call) =>
    isKernelPointer(call.result) ? { key: call.result, what: what(call) } : undefined,
});

/** For a function that registers its first argument, and returns 0. */
const registered = (family: Family, what: (call: KernelCall) => string): Acquisition => ({
  family,
  taken: (call) => (call.result === 0 ? { key: arg(call, 0), what: what(call) } : undefined),
});

const sizedBy = (index: number, family = HEAP): Acquisition =>
  returned(family, (call) => arg(call, index));
const ofOrder = (family: Family): Acquisition =>
  returned(family, (call) => PAGE_SIZE * 2 ** arg(call, 1));

/** `name` is the index of an argument, and the number of minors comes just before it. */
const numbers = (name: number, device: (call: KernelCall) => number): Acquisition => ({
  family: REGIONS,
  taken(call) {
    if (call.result < 0) return undefined;
    const what = `${major(device(call))}, "${textAt(name)(call)}"`;
    return { key: region(device(call), arg(call, name - 1)), what };
  },
});

const attribute = (what: (call: KernelCall) => string): Acquisition => ({
  family: ATTRIBUTES,
  taken: (call) =>
    call.result === 0
      ? { key: attributeIn(call), what: `${what(call)} in ${named('sysfs folder')(call)}` }
      : undefined,
});

/** `parent` is the index of an argument. */
const debugfsEntry = (parent: number): Acquisition => {
  const { family, taken } = returned(DEBUGFS_ENTRIES, (call) => `${textAt(0)(call)} in debugfs`);
  return { family, taken: (call) => (arg(call, parent) === 0 ? taken(call) : undefined) };
};

const acquisitions: Readonly<Record<string, Acquisition>> = {
  // `kmalloc` and its kin are inline, and call one of the first three groups.
  'kmalloc|kmalloc_node|kmalloc_large(_node)?|kmalloc(_node)?_track_caller': sizedBy(0),
  'kmalloc_trace|kmalloc_cache': sizedBy(2),
  'kmalloc_node_trace|kmalloc_cache_node': sizedBy(3),
  'kvmalloc_node|v[mz]alloc(_node|_user|_32|_32_user|_huge)?': sizedBy(0),
  'vmalloc_array|vcalloc': returned(HEAP, (call) => arg(call, 0) * arg(call, 1)),
  'kv?memdup(_nul)?|v?memdup_user(_nul)?': sizedBy(1),
  'kstrn?dup|kv?asprintf|strndup_user': returned(
    HEAP,
    ({ memory, result }) => Buffer.byteLength(memory.string(result)) + 1,
  ),
  krealloc: sizedBy(1),
  // Linux 6.12 dropped the old size, which came second. The place of the new one cannot be told.
  'kvrealloc|kmemdup_array': returned(HEAP, () => 0),
  'kmem_cache_alloc(_node|_lru)?': returned(CACHE_OBJECTS, () => 0),
  get_free_pages: ofOrder(MAPPED_PAGES),
  get_zeroed_page: returned(MAPPED_PAGES, () => PAGE_SIZE),
  alloc_pages_exact: sizedBy(0, MAPPED_PAGES),
  alloc_pages: ofOrder(PAGES),
  'alloc_percpu(_gfp)?|pcpu_alloc': {
    family: PER_CPU_MEMORY,
    taken: (call) => (call.result ? { key: call.result, what: arg(call, 0) } : undefined),
  },

  alloc_chrdev_region: numbers(3, (call) => call.memory.int(arg(call, 0))),
  register_chrdev_region: numbers(2, (call) => arg(call, 0)),
  register_chrdev: numbers(
    3,
    (call) => ((arg(call, 0) || call.result) << MINOR_BITS) | arg(call, 1),
  ),
  cdev_add: registered(endedBy('cdev', 'cdev_del'), (call) => major(arg(call, 1))),
  class_create: returned(CLASSES, (call) => `/sys/class/${nameIn(call, call.result)}`),
  class_register: registered(CLASSES, (call) => `/sys/class/${nameIn(call, arg(call, 0))}`),
  'device_create(_with_groups)?': returned(
    KOBJECTS,
    (call) => `${arg(call, 2) ? '/dev/' : 'device '}${nameIn(call, call.result)}`,
  ),
  'device_(register|add)': registered(KOBJECTS, named('device')),
  kobject_create_and_add: returned(KOBJECTS, (call) => `sysfs folder ${textAt(0)(call)}`),
  'kobject_(init_and_)?add': registered(KOBJECTS, named('sysfs folder')),
  kset_create_and_add: returned(
    endedBy('node', 'kset_unregister', 'kfree'),
    (call) => `kset ${textAt(0)(call)}`,
  ),
  'sysfs_create_file_ns|device_create_file': attribute((call) => nameIn(call, arg(call, 1))),
  sysfs_create_group: attribute(() => 'attribute group'),
  debugfs_create_dir: debugfsEntry(1),
  debugfs_create_file: debugfsEntry(2),
  'platform_device_(register|add)': registered(PLATFORM_DEVICES, named('platform device')),
  platform_device_register_full: returned(
    PLATFORM_DEVICES,
    (call) => `platform device ${nameIn(call, call.result)}`,
  ),
  bus_register: registered(endedBy('other', 'bus_unregister'), named('bus')),
  driver_register: registered(endedBy('other', 'driver_unregister'), named('driver')),
  misc_register: registered(
    endedBy('node', 'misc_deregister'),
    (call) => `/dev/${nameIn(call, arg(call, 0) + POINTER_SIZE)}`,
  ),
  'proc_(create(_data|_seq_private|_single_data)?|mkdir(_data|_mode)?|symlink)': returned(
    endedBy('node', 'proc_entry_rundown'),
    (call) => `${textAt(0)(call)} in /proc`,
  ),
  'kthread_create_on_(node|cpu)': returned(THREADS, (call) => `"${textAt(3)(call)}"`),
  alloc_workqueue: returned(
    endedBy('other', 'destroy_workqueue'),
    (call) => `workqueue "${textAt(0)(call)}"`,
  ),
  'kmem_cache_create(_args|_usercopy)?': returned(
    endedBy('other', 'kmem_cache_destroy'),
    (call) => `slab cache "${textAt(0)(call)}"`,
  ),
  'platform_driver_(register|probe)': registered(
    endedBy('other', 'platform_driver_unregister'),
    () => 'platform driver',
  ),
  request_region: {
    family: ADDRESS_RANGES,
    taken: (call) =>
      call.result ? { key: arg(call, 1), what: `address range "${textAt(3)(call)}"` } : undefined,
  },
  'ioremap(_prot)?': returned(
    endedBy('other', 'iounmap'),
    (call) => `mapping of 0x${arg(call, 0).toString(16)}`,
  ),
};

const patterns = Object.entries(acquisitions).map(
  ([names, acquisition]) => [new RegExp(`^(__)?(${names})(_noprof)?$`), acquisition] as const,
);

/** Leading underscores and `_noprof` come and go between versions, and change no argument used here. */
export function acquisitionBy(symbol: string): Acquisition | undefined {
  return patterns.find(([pattern]) => pattern.test(symbol))?.[1];
}
