/**
 * The functions of Linux 6.1 to 6.12 that may fail through no fault of their caller, and how each does.
 * Those whose result a driver is meant to ignore, such as `debugfs_create_file`, are left out.
 */
import { Errno } from '../../user/errno.js';
import type { KernelMemory } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';

/** A call that is about to be made. */
export interface PendingCall {
  arg(index: number): number;
  readonly memory: KernelMemory;
  readonly module: LoadedModule;
}

export type Failure = {
  /** Whether this very call can fail. Default: any can. */
  canFail?(call: PendingCall): boolean;
} & (
  | {
      /** The function is skipped, and gives this. An `ERR_PTR` is a negated errno too. */
      readonly result: number;
      /** Whether a signal is the reason. */
      readonly bySignal?: boolean;
    }
  /** The function runs, with a bad address as the argument of this index. */
  | { readonly userAddress: number }
  /**
   * The function runs, and its own call of this other one fails. That is for a function that leaves
   * something for its caller to clean up, such as a reference that `put_device` must drop.
   */
  | { readonly within: string }
);

const GFP_NOFAIL = 0x8000;
const TASK_INTERRUPTIBLE = 0x1;
const TASK_WAKEKILL = 0x100;
/** The offset of `entry` in `struct wait_queue_entry`. */
const WAIT_ENTRY_LIST = 24;

const NULL: Failure = { result: 0 };
const NO_MEMORY: Failure = { result: -Errno.ENOMEM };
const BUSY: Failure = { result: -Errno.EBUSY };
const RESTART: Failure = { result: -Errno.ERESTARTSYS, bySignal: true };

/**
 * `flags` is the index of the `gfp_t` argument. Where that depends on the kernel, there are several,
 * and the one that is not it may be `NUMA_NO_NODE`, which is -1.
 */
const allocation = (failure: Failure, ...flags: number[]): Failure => ({
  ...failure,
  canFail: ({ arg }) => !flags.some((index) => arg(index) > 0 && arg(index) & GFP_NOFAIL),
});

const failures: Readonly<Record<string, Failure>> = {
  'kv?asprintf|get_free_pages|get_zeroed_page|alloc_pages': allocation(NULL, 0),
  'kmalloc(_large|_cache)?|kmalloc_(large|cache)_node|kmalloc(_node)?_trace': allocation(NULL, 1),
  'kmem_cache_alloc(_node)?|kstrdup(_const)?|alloc_pages_exact': allocation(NULL, 1),
  // `CONFIG_SLAB_BUCKETS` puts another argument before the flags.
  'kv?malloc_node|kmalloc_node_track_caller': allocation(NULL, 1, 2),
  'krealloc|kv?memdup(_nul)?|kstrndup|kmem_cache_alloc_lru|alloc_percpu_gfp': allocation(NULL, 2),
  // Linux 6.12 dropped the old size, which came second.
  kvrealloc: allocation(NULL, 2, 3),
  'kmemdup_array|pcpu_alloc': allocation(NULL, 3),
  'v[mz]alloc(_node|_user|_32|_32_user|_array)?|vcalloc|alloc_percpu': NULL,
  __vmalloc: allocation(NULL, 1),
  '__vmalloc_array|__vcalloc': allocation(NULL, 2),
  'kfifo_alloc|ida_alloc_range': allocation(NO_MEMORY, 3),
  idr_alloc: allocation(NO_MEMORY, 4),
  'kmem_cache_create(_args|_usercopy)?': {
    ...NULL,
    // The value of this flag depends on the kernel's configuration.
    canFail: ({ module }) =>
      ![...module.image.sources.values()].some(({ text }) => text.includes('SLAB_PANIC')),
  },

  'devm_kv?asprintf|devm_get_free_pages': allocation(NULL, 1),
  'devm_kmalloc|devm_kstrdup(_const)?|devres_alloc_node': allocation(NULL, 2),
  'devm_krealloc|devm_kmemdup': allocation(NULL, 3),
  'devm_(alloc_percpu|ioremap|request_region|input_allocate_device)': NULL,
  'devm_(add_action|device_add_group|rtc_allocate_device|rtc_register_device)': NO_MEMORY,
  'devm_(platform_)?ioremap_resource(_byname)?|devm_platform_get_and_ioremap_resource': BUSY,

  'alloc_chrdev_region|register_chrdev(_region)?|(devm_)?request_threaded_irq': BUSY,
  'cdev_alloc|platform_device_alloc|input_allocate_device|k(object|set)_create_and_add': NULL,
  'class_(create|register)|device_create(_with_groups)?|root_device_register': NO_MEMORY,
  'bus_register|(platform_)?driver_register|platform_driver_probe|\\w+_register_driver': NO_MEMORY,
  'platform_device_(register_full|add_data|add_resources)|input_register_device': NO_MEMORY,
  'sysfs_create_(file_ns|files|bin_file|groups?|link)|device_add_groups': NO_MEMORY,
  '(device|driver|bus)_create_file|class_create_file_ns|device_create_bin_file': NO_MEMORY,
  'proc_(create(_data|_seq_private|_single_data)?|mkdir(_data|_mode)?|symlink)': NULL,
  'register_sysctl(_sz|_table)?|alloc_workqueue|request_region|ioremap(_prot)?': NULL,
  'single_open(_size)?|seq_open|kthread_create_(on_node|on_cpu|worker)': NO_MEMORY,
  cdev_add: { within: 'kobj_map' },
  '(platform_)?device_(register|add)|cdev_device_add|misc_register': { within: 'device_add' },
  'kobject_(init_and_)?add|kset_register': { within: 'sysfs_create_dir_ns' },

  '_?(asm_)?copy_to_user|clear_user': { userAddress: 0 },
  // At the end of the buffer it copies nothing.
  simple_read_from_buffer: {
    userAddress: 0,
    canFail: ({ arg, memory }) => arg(1) > 0 && memory.pointer(arg(2)) < arg(4),
  },
  'v?memdup_user(_nul)?|strndup_user|kstrto\\w+_from_user': { userAddress: 0 },
  '_?(asm_)?copy_from_user|strncpy_from_user|kfifo_(to|from)_user(_r)?': { userAddress: 1 },
  simple_write_to_buffer: { userAddress: 3 },

  '(mutex_lock|down(_read|_write)?)_(interruptible|killable)(_nested)?': {
    result: -Errno.EINTR,
    bySignal: true,
  },
  'wait_for_completion_(interruptible|killable)(_timeout)?': {
    ...RESTART,
    // A completion starts with `done`. One that is done is never waited for.
    canFail: ({ arg, memory }) => memory.int(arg(0)) === 0,
  },
  // Every `wait_event` macro calls this, after it has found its condition false.
  prepare_to_wait_event: {
    ...RESTART,
    // The real failure also takes the entry off the queue, so it must not be on one.
    canFail: ({ arg, memory }) =>
      (arg(2) & (TASK_INTERRUPTIBLE | TASK_WAKEKILL)) !== 0 &&
      memory.pointer(arg(1) + WAIT_ENTRY_LIST) === arg(1) + WAIT_ENTRY_LIST,
  },
};

// Leading underscores and `_noprof` come and go between versions. Of two rows that fit, the later counts.
const patterns = Object.entries(failures).map(
  ([names, failure]) => [new RegExp(`^(__)?(${names})(_noprof)?$`), failure] as const,
);

export const failureOf = (symbol: string): Failure | undefined =>
  patterns.findLast(([pattern]) => pattern.test(symbol))?.[1];

/**
 * What the driver calls a function. `inner` is what its code really calls, which for a macro such as
 * `kthread_run` has another name. So this takes the call in the source line that is most like it.
 */
export function nameInSource(inner: string, line = ''): string {
  const name = inner.replace(/^_+|_noprof$/g, '');
  const called: string[] = line.match(/\w+(?=\s*\()/g) ?? [];
  if (called.includes(name)) return name;
  const words = name.match(/alloc|[a-z]{3,}(?<!alloc)(?=_|$)/g) ?? [];
  const likeness = (other: string): number => words.filter((word) => other.includes(word)).length;
  const [best] = called.sort((a, b) => likeness(b) - likeness(a));
  return best && likeness(best) > 0 ? best : name;
}
