import os from 'node:os';
import path from 'node:path';
import { pathFlags, type BuildTools } from './build-tools.js';
import type { BuildTree } from './build-tree.js';
import { DEBUG_MACRO } from './debug-messages.js';
import { sanitizerFlags } from './sanitizer.js';
import type { ScratchFolder } from './scratch-folder.js';
import { LIMITS } from './source-scan.js';

/** What a build gave. It holds tree paths only, so it is valid for any copy of the sources. */
export interface BuildOutcome {
  /** The `.ko` file, if the build succeeded. */
  readonly bytes?: Uint8Array;
  /** The tools' messages. */
  readonly log: string;
  /** Make's messages about the user's Makefile, if it did not work and our own was used. */
  readonly makefileLog?: string;
  /** Why the tools could not compile the sources, if the cause is not an error in them. */
  readonly toolError?: string;
}

export interface KbuildOutcome extends BuildOutcome {
  /** The tree path, without `.ko`, of each module that was declared. */
  readonly modules: readonly string[];
}

/** Lines, inlined calls and static variables are all that is read; tracking locals is slow. */
const DEBUG_FLAGS = '-g -fno-var-tracking -fno-var-tracking-assignments -gno-statement-frontiers';
const MESSAGE_FLAGS = '-fno-diagnostics-show-caret -fdiagnostics-color=never';
/** From this version on, GCC counts a tab as several columns unless it is told otherwise. */
const GCC_WITH_DISPLAY_COLUMNS = 11;
export const COMPILER_FLAGS = `-pipe ${DEBUG_FLAGS} ${MESSAGE_FLAGS}`;

/** Set on make's command line, where they win over whatever the user's Makefile assigns. */
export const OVERRIDDEN = ['M', 'PWD', 'KDIR', 'ARCH', 'CROSS_COMPILE', 'CC', 'LD'] as const;

/** The tree paths in one of Kbuild's lists of files. Since Linux 6.13 they are relative. */
export function readList(scratch: ScratchFolder, tree: BuildTree, list: string): string[] {
  const names = scratch.withTreePaths(scratch.read(list)?.toString() ?? '').match(/\S+/g) ?? [];
  return names.slice(0, LIMITS.files).map((name) => path.resolve(tree.folder, name));
}

/** Builds with the tree's Makefile, or with our own Kbuild file if it has none. */
export async function runKbuild(
  tools: BuildTools,
  tree: BuildTree,
  scratch: ScratchFolder,
  signal?: AbortSignal,
): Promise<KbuildOutcome> {
  const { toolchain } = tools.linux;
  if (!tree.makefile) scratch.write(`${tree.folder}/Kbuild`, tree.ownKbuild);
  const gcc = `${toolchain.crossCompile}gcc`;
  const version = parseInt((await tools.run([gcc, '-dumpversion'], scratch, signal)).stdout);
  const columns = version >= GCC_WITH_DISPLAY_COLUMNS ? '-fdiagnostics-column-unit=byte' : '';
  const debug = tree.silentDebug ? '' : `-D${DEBUG_MACRO}`;
  const checks = tree.sanitizing ? sanitizerFlags(tree.sanitizing, scratch.root) : '';
  const variables: Record<(typeof OVERRIDDEN)[number] | 'KCFLAGS' | 'CFLAGS_MODULE', string> = {
    M: scratch.root + tree.folder,
    PWD: scratch.root + tree.folder,
    KDIR: tools.kdir,
    ARCH: 'riscv',
    CROSS_COMPILE: toolchain.crossCompile,
    CC: gcc,
    LD: `${toolchain.crossCompile}ld`,
    KCFLAGS: `${COMPILER_FLAGS} ${columns} ${debug} ${pathFlags(scratch.root, tree.folder)}`,
    // Debug information for Kbuild's own two objects would be most of the module's size.
    CFLAGS_MODULE: `$(if $(filter %.mod.o %module-common.o,$@),-g0,${checks})`,
  };
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  // Submissions are built side by side, and each has one allowance of memory.
  const jobs = tools.isolation ? 1 : os.availableParallelism();
  const options = ['--silent', '--keep-going', '--output-sync', `-j${jobs}`];
  const made = await tools.run(['make', ...options, ...settings, 'modules'], scratch, signal);

  const order = readList(scratch, tree, `${tree.folder}/modules.order`);
  const modules = order.map((file) => file.replace(/\.k?o$/, ''));
  const main = tree.files.get(tree.main)?.origin;
  const hasMain = (module: string): boolean =>
    readList(scratch, tree, `${module}.mod`).some(
      (object) => tree.files.get(object.replace(/o$/, 'c'))?.origin === main,
    );
  const module = modules.find(hasMain) ?? modules[0];
  const bytes = made.status === 0 && module ? scratch.read(`${module}.ko`) : undefined;
  const log = scratch.logOf(made.stderr);
  return { bytes, log, modules, toolError: bytes ? undefined : compilerMismatch(tools, tree, log) };
}

/** A kernel's configuration records which flags its compiler took, and Kbuild passes them on. */
function compilerMismatch(tools: BuildTools, tree: BuildTree, log: string): string | undefined {
  const flag = /error: unrecognized (?:command.line option|argument in option) '(.+?)'/.exec(
    log,
  )?.[1];
  const isUsers = (name: string): boolean =>
    [...tree.files.values()].some(({ content }) => content.includes(name));
  if (!flag || isUsers(flag) || !tools.kernelsCompiler) return undefined;
  return (
    `The kernel needs ${flag}, which ${tools.linux.toolchain.crossCompile}gcc does not know.\n` +
    `It was built with ${tools.kernelsCompiler}. Name such a compiler with --cross-compile.`
  );
}

/** Whether make itself could not follow the user's Makefile, or found no module in it. */
export function blamesMakefile({ bytes, log }: BuildOutcome): boolean {
  return !bytes && !/\berror:|multiple definition/i.test(log);
}
