import { existsSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { contentHash } from '../../content-hash.js';
import type { Isolation } from '../../driver.js';
import type { SandboxLimits } from '../../sandbox-limits.js';
import type { LinuxInstallation } from '../installation.js';
import { findProgram } from '../setup/host-tools.js';
import { runTool, type ToolOptions, type ToolResult } from '../setup/run-tool.js';
import { Confinement } from './confinement.js';
import { devkitIdentity, stamp } from './devkit-identity.js';
import { CONFIG_FILE, devkitText } from './devkit.js';
import { isPlainPath, type ScratchFolder } from './scratch-folder.js';

/** Variables of the user's shell that would change how make or the compiler behaves. */
const MEDDLING =
  /^(MAKE\w*|MFLAGS|GNUMAKEFLAGS|KBUILD_\w+|K[CA]\w*FLAGS|\w*CFLAGS\w*|CPATH|C_INCLUDE_PATH|GCC_COLORS|LC_\w+|LANGUAGE|LLVM|SUBDIRS|[CMOVW])$/;

/** Options under which Kbuild does more to a module than the commands that it records. */
const UNRECORDED_STEPS =
  /^CONFIG_(MODVERSIONS|FTRACE_MCOUNT_USE_RECORDMCOUNT|DEBUG_INFO_BTF_MODULES|DEBUG_INFO_SPLIT|LTO|GCOV_KERNEL)=y/m;

/** The tree path of the stand-in for a kernel tree whose own path Kbuild would reject. */
const KDIR_STAND_IN = '/.kdir';

/** Flags that keep a scratch folder's name out of the module, in debug information and `__FILE__`. */
export function pathFlags(root: string, folder: string): string {
  return `-fdebug-prefix-map=${root}/=/ -fmacro-prefix-map=${root}${folder}/=`;
}

/** The kernel tree and the compiler that modules are built with. */
export class BuildTools {
  /** Changes when either does, and with the isolation. Finding it out runs no program. */
  readonly identity: string;
  readonly allowsReplay: boolean;
  /** The compiler that the kernel was configured for, as its `--version` begins. */
  readonly kernelsCompiler?: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  private readonly kdir: string;
  private readonly confinement?: Confinement;

  constructor(
    readonly linux: LinuxInstallation,
    readonly isolation?: Isolation,
    limits?: SandboxLimits,
  ) {
    const { kdir, release, toolchain } = linux;
    this.kdir = existsSync(kdir) ? realpathSync(kdir) : kdir;
    this.confinement = isolation && new Confinement(isolation, linux, limits);
    const unset = Object.keys(process.env).filter((name) => MEDDLING.test(name));
    this.env = {
      ...Object.fromEntries(unset.map((name) => [name, undefined])),
      PATH: process.env.PATH,
      ...(this.confinement ?? toolchain).env,
      // Messages are parsed, so they must be in English. Kbuild would drop LC_ALL.
      LANG: 'C',
    };

    const programs = ['gcc', 'as', 'ld'].map((name) =>
      stamp(findProgram(toolchain.crossCompile + name, this.env.PATH) ?? ''),
    );
    const config = devkitText(kdir, CONFIG_FILE);
    const devkit = devkitIdentity(kdir);
    this.identity = contentHash([JSON.stringify([devkit, release, programs, isolation])]);
    // A recipe is shell commands that were read from the build's own files.
    this.allowsReplay = !isolation && config !== '' && !UNRECORDED_STEPS.test(config);
    this.kernelsCompiler = /^CONFIG_CC_VERSION_TEXT="?(.*?)"?$/m.exec(config)?.[1];
  }

  /**
   * The kernel tree under a name that Kbuild takes. Kbuild resolves a link to the tree, but not
   * links to its parts. The first call for a scratch folder comes before any tool has run there.
   */
  kdirFor(scratch: ScratchFolder): string {
    if (isPlainPath(this.kdir)) return this.kdir;
    const standIn = scratch.root + KDIR_STAND_IN;
    scratch.once(KDIR_STAND_IN, () => {
      mkdirSync(standIn);
      for (const name of readdirSync(this.kdir)) {
        symlinkSync(path.join(this.kdir, name), path.join(standIn, name));
      }
    });
    return standIn;
  }

  /**
   * Runs a program in the kernel tree unless told otherwise, with its temporary files in the scratch
   * folder. Under an isolation it may reject with a `LimitError`.
   */
  run(
    [command, ...args]: readonly [string, ...string[]],
    scratch: ScratchFolder,
    signal?: AbortSignal,
    { cwd = this.kdirFor(scratch), env }: Pick<ToolOptions, 'cwd' | 'env'> = {},
  ): Promise<ToolResult> {
    const options = { cwd, env: { ...this.env, TMPDIR: scratch.root, ...env }, signal };
    return this.confinement
      ? this.confinement.run([command, ...args], scratch.root, options)
      : runTool(command, args, options);
  }
}
