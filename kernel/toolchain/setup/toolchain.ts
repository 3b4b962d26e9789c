import { existsSync } from 'node:fs';
import path from 'node:path';
import type { LongJobOptions } from '../../host/progress.js';
import {
  CROSS_COMPILER,
  findProgram,
  findTool,
  missingTools,
  namesOf,
  packagesOf,
  type Tool,
} from '../../host/required-tools.js';
import { ToolFailure } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';
import { Apt, hasApt } from './apt.js';
import { entryFolder, makeEntry } from './cache-entry.js';
import {
  adaptRoot,
  programFolders,
  rootEnvironment,
  TOOLS_KIND,
  unpackedRoots,
} from './unpacked-tools.js';

/** How to run the cross compiler and the other build tools. */
export interface Toolchain {
  /** Kbuild's `CROSS_COMPILE`, such as `riscv64-linux-gnu-`. */
  readonly crossCompile: string;
  /** Variables to lay over `process.env` for make and the compiler. */
  readonly env: Readonly<Record<string, string>>;
  /** Compiler flags that a static user program needs, such as `--sysroot`. */
  readonly userProgramFlags: readonly string[];
}

interface ToolchainOptions extends LongJobOptions {
  readonly crossCompile?: string;
  /** An apt whose lists are shared with other steps. */
  readonly apt?: Apt;
}

/** The user's prefix in a form that works from any folder. */
export function absolutePrefix(crossCompile: string): string {
  return crossCompile.includes('/')
    ? path.resolve(`${crossCompile}gcc`).slice(0, -3)
    : crossCompile;
}

/** Whether the user names a compiler other than the usual one, which we know how to get. */
export function isOwnCompiler(crossCompile: string | undefined): crossCompile is string {
  return Boolean(crossCompile) && `${crossCompile}gcc` !== CROSS_COMPILER.programs[0];
}

/** The path of the user's own compiler. It is never replaced by another. */
export function requireCompiler(crossCompile: string): string {
  const compiler = findProgram(`${crossCompile}gcc`);
  if (compiler) return compiler;
  throw new UserError(
    `--cross-compile ${crossCompile}: there is no program ${crossCompile}gcc.\n` +
      'Give the name or path of the compiler up to "gcc", such as /opt/riscv/bin/riscv64-linux-gnu-, or leave the flag out.',
  );
}

/** The tools that are not on PATH. */
export function toolsToGet(tools: readonly Tool[], crossCompile?: string): Tool[] {
  return tools.filter((tool) =>
    tool === CROSS_COMPILER && crossCompile ? !findProgram(`${crossCompile}gcc`) : !findTool(tool),
  );
}

function hasAllTools(root: string, tools: readonly Tool[]): boolean {
  return tools.every((tool) => findTool(tool, programFolders(root)));
}

/** A way to run the tools from PATH and the cache, if they are all there. Runs nothing. */
export function findToolchain(
  tools: readonly Tool[],
  crossCompile?: string,
): Toolchain | undefined {
  if (isOwnCompiler(crossCompile)) requireCompiler(crossCompile);
  const missing = toolsToGet(tools, crossCompile);
  const root = missing.length ? unpackedRoots().find((each) => hasAllTools(each, missing)) : '';
  if (root === undefined) return undefined;

  const env = root ? rootEnvironment(root) : {};
  const compiler = findTool(CROSS_COMPILER, env.PATH) ?? CROSS_COMPILER.programs[0];
  const hasOwnLibrary =
    missing.includes(CROSS_COMPILER) && existsSync(`${root}/usr/riscv64-linux-gnu/lib/libc.a`);
  return {
    crossCompile: crossCompile
      ? absolutePrefix(crossCompile)
      : path.basename(compiler).slice(0, -3),
    env,
    userProgramFlags: hasOwnLibrary ? [`--sysroot=${root}`] : [],
  };
}

/** A way to run the tools. Those that are not on PATH come through apt, into the cache. */
export async function ensureToolchain(
  tools: readonly Tool[],
  { crossCompile, apt: sharedApt, ...job }: ToolchainOptions = {},
): Promise<Toolchain> {
  const read = (): Toolchain | undefined => findToolchain(tools, crossCompile);
  const found = read();
  if (found) return found;

  const missing = toolsToGet(tools, crossCompile);
  if (!hasApt()) throw missingTools(missing);
  const wanted = packagesOf(missing, 'debian');
  try {
    return await makeEntry(entryFolder(TOOLS_KIND, wanted), {
      ...job,
      read,
      async make({ output, scratch, signal }) {
        const step = `Downloading ${namesOf(missing)}`;
        job.onProgress?.({ step });
        const apt = sharedApt ?? new Apt(scratch, signal);
        // A package can be installed while PATH does not reach it, so these are always downloaded.
        const packages = new Set([...wanted, ...(await apt.withDependencies(wanted))]);
        await apt.extract([...packages], output, (fraction) =>
          job.onProgress?.({ step, fraction }),
        );
        await adaptRoot(output);
        if (!hasAllTools(output, missing)) throw missingTools(missing);
      },
    });
  } catch (error) {
    if (!(error instanceof ToolFailure)) throw error;
    throw missingTools(missing, error.message);
  }
}
