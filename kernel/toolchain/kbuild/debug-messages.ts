/**
 * Makes `pr_debug` and `dev_dbg` print. Defining `DEBUG` would do that, but would also switch on the
 * driver's own `#ifdef DEBUG` blocks. So in our copy of a devkit, these headers also test a second macro.
 */
import type { SourceTree } from './build-tree.js';
import type { HeaderEdit } from './header-edits.js';
import type { BuildOutcome } from './kbuild.js';

export const DEBUG_MACRO = '__KFETCH_TUI_DEBUG';

/** With dynamic debug, the last of these decides whether a message starts out enabled. */
const HEADERS = [
  'linux/printk.h',
  'linux/dev_printk.h',
  'net/net_debug.h',
  'linux/dynamic_debug.h',
];
/** `pr_devel` is meant to be compiled out unless the author asks for it. */
const ASKS_FOR_DEBUG = /^#(if|elif)(?:def DEBUG| defined[ (]DEBUG\)?)$(?!\n#define \w+_devel)/gm;

export const DEBUG_EDITS: readonly HeaderEdit[] = HEADERS.map((header) => ({
  header,
  pattern: ASKS_FOR_DEBUG,
  replacement: `#$1 defined(DEBUG) || defined(${DEBUG_MACRO})`,
}));

/** Sources that never ask for a debug message have one build for all commands. */
export const hasDebugCalls = ({ files }: SourceTree): boolean =>
  [...files.values()].some(({ content }) => /_(debug|dbg)/.test(content.toString()));

/** A plain `make` drops the arguments of these calls, and with them any symbol that the kernel lacks. */
export const mayFailForDebug = ({ bytes, log }: BuildOutcome): boolean =>
  !bytes && log.includes('ERROR: modpost:');
