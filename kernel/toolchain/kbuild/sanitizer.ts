/** The flags and the header of the sanitized build, in which a module announces its memory accesses. */
import type { Diagnostic } from '../../guest/driver.js';
import { SHADOW_OFFSET, Stub, STUBS } from '../../linux/probes/memory/instrumentation.js';
import type { BuildTree } from './build-tree.js';

/** With `zeroed-locals`, a kernel that has the compiler clear local variables goes on doing so. */
export type Sanitizing = 'full' | 'zeroed-locals';

const HEADER_PATH = '/kfetch-tui-sanitize.h';

const CHECK_FLAGS = [
  '-DKFETCH_TUI_SANITIZE',
  '-fsanitize=kernel-address -fsanitize-address-use-after-scope -fsanitize=bounds-strict',
  `-fasan-shadow-offset=0x${SHADOW_OFFSET.toString(16)}`,
  '--param=asan-instrumentation-with-call-threshold=0',
  '--param=use-after-scope-direct-emission-threshold=0',
  '--param=asan-stack=1 --param=asan-globals=1 --param=asan-instrument-allocas=0',
  // A frame must be described before its shadow is marked, and marked before it is used.
  '-fno-schedule-insns -fno-schedule-insns2',
];
/** Each function that is not `inline` keeps its symbol, and each call and access its own line. */
const LINE_FLAGS = [
  '-fno-inline-functions -fno-inline-small-functions -fno-inline-functions-called-once',
  '-fno-partial-inlining -fno-ipa-icf -fno-ipa-cp -fno-ipa-sra -fno-ipa-pure-const',
  '-fno-crossjumping -fno-tree-tail-merge -fno-optimize-sibling-calls',
  // A function of the kernel's headers is inlined even into code that seldom runs.
  '--param=max-inline-insns-size=200',
];
/** Red zones make frames larger, and the checks mislead the compiler's analysis of arrays. */
const WARNING_FLAGS = '-Wno-error -Wframe-larger-than=1000000 -Wno-array-bounds';
const KEEP_LOCALS_UNWRITTEN =
  '$(if $(filter -ftrivial-auto-var-init=%,$(KBUILD_CFLAGS)),' +
  '-ftrivial-auto-var-init=uninitialized -Wmaybe-uninitialized)';

/** Text for make. These come after the flags of a kernel's own sanitizers, and so win over them. */
export function sanitizerFlags(sanitizing: Sanitizing, root = ''): string {
  const locals = sanitizing === 'full' ? KEEP_LOCALS_UNWRITTEN : '';
  const header = `-include ${root}${HEADER_PATH}`;
  return [...CHECK_FLAGS, ...LINE_FLAGS, WARNING_FLAGS, locals, header].join(' ');
}

const SIZE = '__SIZE_TYPE__';
const SIZED_COPY = `char *to, const char *from, ${SIZE} size`;
const SIZED_FORMAT = `char *to, ${SIZE} size, const char *format, ...`;
/** Each with its result, its parameters, and the parameter that may point into a structure. */
const WRAPPED: readonly (readonly [string, string, string, string?])[] = [
  ['memcpy', 'void *', `void *to, const void *from, ${SIZE} size`],
  ['memmove', 'void *', `void *to, const void *from, ${SIZE} size`],
  ['memset', 'void *', `void *to, int byte, ${SIZE} size`],
  ['strcpy', 'char *', 'char *to, const char *from'],
  ['strcat', 'char *', 'char *to, const char *from'],
  ['strncpy', 'char *', SIZED_COPY],
  ['strncat', 'char *', SIZED_COPY],
  ['strlcat', SIZE, SIZED_COPY],
  ['strscpy', 'long', SIZED_COPY],
  ['sized_strscpy', 'long', SIZED_COPY],
  ['sprintf', 'int', 'char *to, const char *format, ...'],
  ['snprintf', 'int', SIZED_FORMAT],
  ['scnprintf', 'int', SIZED_FORMAT],
  ['_copy_from_user', SIZE, `void *to, const void *from, ${SIZE} size`],
  ['_copy_to_user', SIZE, `void *to, const void *from, ${SIZE} size`, 'from'],
];

/** Only the compiler knows the size of a member, and it tells only a function that is inlined. */
function wrapper([name, result, parameters, pointer = 'to']: (typeof WRAPPED)[number]): string {
  const values = parameters.match(/(\w+|\.{3})(?=,|$)/g)!.join(', ');
  const [member, whole] = [1, 0].map((type) => `__builtin_object_size(${pointer}, ${type})`);
  return `${result} __kfetch_tui_${name}(${parameters}) __asm__("${name}");
extern __inline__ __attribute__((__always_inline__, __gnu_inline__)) ${result} ${name}(${parameters})
{
	if (${member} < ${whole})
		${Stub.member}(${pointer}, ${member});
	return __kfetch_tui_${name}(${values.replace('...', '__builtin_va_arg_pack()')});
}`;
}

/** Each is local to its object file, so nothing has to be linked, and a kernel's own is not called. */
const stub = (name: string): string =>
  `__asm__(".pushsection .text; .balign 4; .type ${name}, @function; ` +
  `${name}: ret; .size ${name}, . - ${name}; .popsection");`;

/** The kernel calls these before what it does in assembly. They take the place of `kasan-checks.h`. */
const assemblyCheck = (verb: string, name: string): string =>
  `void ${name}(const volatile void *address, ${SIZE} size);
#define kasan_check_${verb}(address, size) ({ ${name}(address, size); (_Bool)1; })
#define __kasan_check_${verb} kasan_check_${verb}`;

const HEADER = Buffer.from(
  [
    '#pragma GCC system_header',
    // The wrappers do what CONFIG_FORTIFY_SOURCE would, but without stopping the kernel.
    '#define __NO_FORTIFY',
    '#define _LINUX_KASAN_CHECKS_H',
    assemblyCheck('read', Stub.assemblyRead),
    assemblyCheck('write', Stub.assemblyWrite),
    `void ${Stub.member}(const void *address, ${SIZE} size);`,
    ...STUBS.map(stub),
    ...WRAPPED.map(wrapper),
    '',
  ].join('\n'),
);

export function sanitizedTree(tree: BuildTree, sanitizing: Sanitizing): BuildTree {
  const header = { content: HEADER, shown: HEADER, origin: HEADER_PATH };
  return { ...tree, sanitizing, files: new Map([...tree.files, [HEADER_PATH, header]]) };
}

/**
 * A local variable that the compiler thinks may be read before it is set. Unless it is cleared as in
 * the ordinary build, the driver would behave differently. A buffer that is passed on does not count.
 */
export const unsetLocalIn = (log: string): string | undefined =>
  /warning: '(\w+)[\w.[\]]*' (?:may be|is) used uninitialized.*\n(?!(?:(?:In file included| +) from .*\n)*.*note: by argument)/.exec(
    log,
  )?.[1];

/** Drops the warnings that only this build asks for, with their notes. */
export function withoutSanitizerWarnings(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  let isDropped = false;
  return diagnostics.filter(({ severity, message }) => {
    if (severity !== 'note') isDropped = message.includes('may be used uninitialized');
    return !isDropped;
  });
}
