import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { LinuxInstallation } from '../installation.js';
import { runTool, type ToolOptions, type ToolResult } from '../setup/run-tool.js';
import { contentHash } from '../../content-hash.js';
import type { ScratchFolder } from './scratch-folder.js';

/** Variables of the user's shell that would change how make or the compiler behaves. */
const MEDDLING =
  /^(MAKE\w*|MFLAGS|GNUMAKEFLAGS|KBUILD_\w+|K[CA]\w*FLAGS|\w*CFLAGS\w*|CPATH|C_INCLUDE_PATH|GCC_COLORS|LC_\w+|LANGUAGE|LLVM|SUBDIRS|[CMOVW])$/;

/** Options under which Kbuild does more to a module than the commands that it records. */
const UNRECORDED_STEPS =
  /^CONFIG_(MODVERSIONS|FTRACE_MCOUNT_USE_RECORDMCOUNT|DEBUG_INFO_BTF_MODULES|DEBUG_INFO_SPLIT|LTO|GCOV_KERNEL)=y/m;

/** What marks a file's version without reading it. */
function stamp(file: string): string | undefined {
  try {
    const { size, mtimeMs } = statSync(file);
    return `${file} ${size} ${mtimeMs}`;
  } catch {
    return undefined;
  }
}

/** Flags that keep a scratch folder's name out of the module, in debug information and `__FILE__`. */
export function pathFlags(root: string, folder: string): string {
  return `-fdebug-prefix-map=${root}/=/ -fmacro-prefix-map=${root}${folder}/=`;
}

/** The kernel tree and the compiler that modules are built with. */
export class BuildTools {
  /** Changes when either does. Finding it out runs no program. */
  readonly identity: string;
  readonly allowsReplay: boolean;
  private readonly env: Record<string, string | undefined>;

  constructor(readonly linux: LinuxInstallation) {
    const { kdir, release, toolchain } = linux;
    const unset = Object.keys(process.env).filter((name) => MEDDLING.test(name));
    this.env = {
      ...Object.fromEntries(unset.map((name) => [name, undefined])),
      ...toolchain.env,
      // Messages are parsed, so they must be in English. Kbuild would drop LC_ALL.
      LANG: 'C',
    };

    const searchPath = (this.env.PATH ?? process.env.PATH ?? '').split(path.delimiter);
    const programs = ['gcc', 'as', 'ld'].map((name) =>
      searchPath
        .map((folder) => stamp(path.resolve(folder, toolchain.crossCompile + name)))
        .find(Boolean),
    );
    const configFile = path.join(kdir, 'include/config/auto.conf');
    const config = stamp(configFile) ? readFileSync(configFile, 'latin1') : undefined;
    const symbols = stamp(path.join(kdir, 'Module.symvers'));
    this.identity = contentHash([JSON.stringify([kdir, release, programs, config, symbols])]);
    this.allowsReplay = config !== undefined && !UNRECORDED_STEPS.test(config);
  }

  /** Runs a program in the kernel tree unless told otherwise, with its temporary files in the scratch folder. */
  run(
    [command, ...args]: readonly [string, ...string[]],
    scratch: ScratchFolder,
    signal?: AbortSignal,
    { cwd = this.linux.kdir, env }: Pick<ToolOptions, 'cwd' | 'env'> = {},
  ): Promise<ToolResult> {
    return runTool(command, args, {
      cwd,
      env: { ...this.env, TMPDIR: scratch.root, ...env },
      signal,
    });
  }
}
