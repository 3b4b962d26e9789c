/** What the sanitized build puts into a module, and the probes rely on. */

const ACCESS_SIZES = ['1', '2', '4', '8', '16'];
const forAccesses = (prefix: string, anySize: string): string[] =>
  ['load', 'store'].flatMap((verb) =>
    [...ACCESS_SIZES, anySize].map((size) => `${prefix}${verb}${size}_noabort`),
  );

export const Stub = {
  /** Takes the compiler's record of an array, and an index that is outside it. */
  outOfBounds: '__ubsan_handle_out_of_bounds',
  /** Each takes the address and the size of a local variable. */
  scopeBegins: '__asan_unpoison_stack_memory',
  scopeEnds: '__asan_poison_stack_memory',
  /** Comes before a call that does not return, such as a thread's exit. */
  noReturn: '__asan_handle_no_return',
  /** Comes before a library call. It takes a pointer, and how many bytes its member has from there. */
  member: '__kfetch_tui_member',
  /** Each takes the address and the size of an access that is made in assembly, as atomic ones are. */
  assemblyRead: '__kfetch_tui_read',
  assemblyWrite: '__kfetch_tui_write',
} as const;

/** The compiler calls one of these before an access, with its address and, for `N`, its size. */
export const ACCESS_STUBS = forAccesses('__asan_', 'N');

/** Functions that only return. A hook on each does the work. */
export const STUBS: readonly string[] = [
  ...Object.values(Stub),
  ...ACCESS_STUBS,
  ...forAccesses('__asan_report_', '_n'),
  '__asan_register_globals',
  '__asan_unregister_globals',
];

/** Whether a function of a sanitized module is ours or the compiler's, such as its constructor. */
export const isInstrumentation = (name: string): boolean =>
  STUBS.includes(name) || /^_(GLOBAL__)?sub_[ID]_/.test(name);

/** One byte of shadow stands for this many of memory. */
export const GRANULE = 8;
/**
 * A function marks its frame by stores to the shadow, which no flag turns into calls. So the shadow
 * lies where no page table can map anything, and the machine hands those stores to the host. The
 * kernel's addresses are negative, so theirs is just below this address.
 */
export const SHADOW_END = 2 ** 50;
export const SHADOW_BYTES = 2 ** 38 / GRANULE;
/** What the compiler adds to an unsigned address that it has divided by the granule. */
export const SHADOW_OFFSET = BigInt.asUintN(64, BigInt(SHADOW_END) - 2n ** 64n / BigInt(GRANULE));

/** `ModuleImage.sanitized` for a module that has none of this. */
export const withoutInstrumentation = (reason: string): { omitted: string[] } => ({
  omitted: [
    `Local variables and arrays inside structures were not checked, because ${reason}.`,
    'Static variables were checked only in calls such as memcpy, sprintf and copy_from_user.',
    'Bytes that were never written were looked for only on the heap, and only four or more in a row.',
    'Walks of RCU-protected lists were not checked for a read lock.',
  ],
});
