/** What to do about the errors that people meet most, where the tools' own words do not say. */
import type { Diagnostic } from '../../guest/driver.js';
import type { SourceTree } from './build-tree.js';
import { includesOf } from './source-syntax.js';

const X86_HEADER =
  /\b(asm\/(msr(-index)?|cpu_device_id|intel-family|tsc|apic|desc|cpuid|processor-flags|special_insns|fpu\/api)|cpuid|x86intrin)\.h\b/;
const X86_NAME =
  /\b(cpu_data|boot_cpu_(data|has)|cpuinfo_x86|cpu_info|x86_\w+|X86_\w+|(native_|__get_|__)?cpuid(_\w+)?|(rd|wr)msrl?(_safe)?|rdtsc\w*|(cpu|tsc)_khz)\b/;
/** The ways in which the compiler and the assembler say that they do not know something. */
const UNKNOWN =
  /undeclared|implicit declaration|undefined type|incomplete type|unknown (type|register)|unrecognized opcode|impossible constraint/;

/** The compiler's or modpost's message, the hint, and what the source line must hold if anything. */
type Hint = readonly [message: RegExp, hint: string, line?: RegExp];

const X86_HINT =
  'That exists only on x86, and this kernel is for RISC-V. For the CPU model, use ' +
  'utsname()->machine, or the "compatible" property of of_get_cpu_node(0, NULL).';

/** The first match counts. */
const HINTS: readonly Hint[] = [
  [new RegExp(`${X86_HEADER.source}: No such file`), X86_HINT],
  [new RegExp(`^(?=.*(${UNKNOWN.source})).*${X86_NAME.source}`), X86_HINT],
  [/storage size/, X86_HINT, X86_NAME],
  [/impossible constraint/, X86_HINT, /"=[abcd]"|\b(cpuid|rdtsc)\b/],
  [
    /argument 1 of 'class_create'|too many arguments to function 'class_create'/,
    'Since Linux 6.4, class_create takes only the name. Remove the THIS_MODULE argument.',
  ],
  [
    /macro .class_create. requires 2 arguments/,
    'Before Linux 6.4, class_create takes the owner too: class_create(THIS_MODULE, name). ' +
      'To build for both, choose with #if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 0).',
  ],
  [
    /^(std(io|lib)|string|unistd)\.h: No such file/,
    'A module has no C library. Use <linux/kernel.h>, <linux/slab.h> and <linux/string.h>.',
  ],
  [
    /^(\S*\/)?kfetch\.h: No such file/,
    'It belongs to the exercise, not to the kernel. Copy the one that came with the client kfetch.c ' +
      'to the driver\'s folder, and hand it in too. `kfetch-tui init DIR` also writes one. Include it as "kfetch.h".',
  ],
  [
    /uses GPL-only symbol/,
    'The kernel exports it only to modules under the GPL. Declare MODULE_LICENSE("GPL"), or do without it.',
  ],
  [/from namespace \w+, but does not import it/, 'Name that namespace in MODULE_IMPORT_NS().'],
];

/** These are for a symbol that modpost cannot find, and match its name. The first match counts. */
const SYMBOL_HINTS: readonly Hint[] = [
  [
    /^(nr_threads|nr_processes|nr_running|tasklist_lock)$/,
    'Only the kernel itself may use it. Count with for_each_process() under rcu_read_lock().',
  ],
  [
    /^__\w+[sdt]f\w*$/,
    'The compiler calls it for floating point, which the kernel does not have. Use integers.',
  ],
  [
    /./,
    'If it is yours, define it or add its file to the module. Otherwise use a function that ' +
      "the kernel's Module.symvers lists.",
  ],
];

export interface ToolDiagnostic extends Diagnostic {
  /** The symbol, if the message is that modpost cannot find one. */
  readonly undefinedSymbol?: string;
}

function hintFor({ message, at, undefinedSymbol }: ToolDiagnostic): string | undefined {
  const matches = ([pattern, , line]: Hint): boolean =>
    pattern.test(undefinedSymbol ?? message) && (line?.test(at?.text ?? '') ?? true);
  return (undefinedSymbol ? SYMBOL_HINTS : HINTS).find(matches)?.[1];
}

/** A header that the file includes already must have the name only under another configuration. */
function headerHint({ at }: Diagnostic, header: string, { files }: SourceTree): string | undefined {
  const source = [...files.values()].find(({ origin }) => origin === at?.file);
  if (source && includesOf(source.content).some(({ name }) => name === header)) return undefined;
  return `The kernel declares it. Add #include <${header}>.`;
}

/**
 * Adds each hint, on a line of its own, to the first error that it is for. An error gets at most one.
 * `headers` has the header that would fix an error, where one is known.
 */
export function withHints(
  diagnostics: readonly ToolDiagnostic[],
  headers: ReadonlyMap<Diagnostic, string>,
  tree: SourceTree,
): Diagnostic[] {
  const given = new Set<string>();
  return diagnostics.map((diagnostic) => {
    const { severity, message, at } = diagnostic;
    const header = headers.get(diagnostic);
    const hints = [hintFor(diagnostic), header && headerHint(diagnostic, header, tree)];
    const hint = severity === 'error' && hints.find((each) => each && !given.has(each));
    if (hint) given.add(hint);
    return { severity, message: hint ? `${message}\n${hint}` : message, ...(at && { at }) };
  });
}
