import type { Isolation } from '../../guest/driver.js';
import { contentHash } from '../../host/cache.js';
import { findProgram } from '../../host/required-tools.js';
import {
  runTool,
  withoutVariables,
  type ToolOptions,
  type ToolResult,
} from '../../host/run-tool.js';
import type { SandboxLimits } from '../../host/sandbox/limits.js';
import type { LinuxInstallation } from '../setup/index.js';
import { Confinement } from './confinement.js';
import { DevkitCopy } from './devkit-copy.js';
import { devkitIdentity, stamp } from './devkit-identity.js';
import { CONFIG_FILE, devkitText } from './devkit.js';
import { inScratchFolder, type ScratchFolder } from './scratch-folder.js';

/** Variables of the user's shell that would change how make or the compiler behaves. */
const BUILD_VARIABLES =
  /^(MAKE\w*|MFLAGS|GNUMAKEFLAGS|KBUILD_\w+|K[CA]\w*FLAGS|\w*CFLAGS\w*|CPATH|C_INCLUDE_PATH|GCC_COLORS|LC_\w+|LANGUAGE|LLVM|SUBDIRS|sub_make_done|[CMOVW])$/;

/** Options under which Kbuild does more to a module than the commands that it records. */
const UNRECORDED_STEPS =
  /^CONFIG_(MODVERSIONS|FTRACE_MCOUNT_USE_RECORDMCOUNT|DEBUG_INFO_BTF_MODULES|DEBUG_INFO_SPLIT|LTO|GCOV_KERNEL)=y/m;

/** Flags that keep a scratch folder's name out of the module, in debug information and `__FILE__`. */
export function pathFlags(root: string, folder: string): string {
  return `-fdebug-prefix-map=${root}/=/ -fmacro-prefix-map=${root}${folder}/=`;
}

/** The kernel tree and the compiler that modules are built with. */
export class BuildTools {
  /** A hash of the kernel tree, the compiler and the isolation. No program is run to compute it. */
  readonly identity: string;
  readonly allowsReplay: boolean;
  /** The compiler that the kernel was configured for, as its `--version` begins. */
  readonly kernelsCompiler?: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  private readonly copy: DevkitCopy;
  private readonly confinement?: Confinement;

  /** `unshared` is a copy of the devkit that lasts for one build only. */
  constructor(
    readonly linux: LinuxInstallation,
    readonly isolation?: Isolation,
    private readonly limits?: SandboxLimits,
    unshared?: DevkitCopy,
  ) {
    const { kdir, release, toolchain } = linux;
    const devkit = devkitIdentity(kdir);
    this.copy = unshared ?? DevkitCopy.of(kdir, devkit);
    this.confinement = isolation && new Confinement(isolation, toolchain, this.kdir, limits);
    this.env = {
      ...withoutVariables(BUILD_VARIABLES),
      PATH: process.env.PATH,
      ...(this.confinement ?? toolchain).env,
      // Messages are parsed, so they must be in English. Kbuild would drop LC_ALL.
      LANG: 'C',
    };

    const programs = ['gcc', 'as', 'ld'].map((name) =>
      stamp(findProgram(toolchain.crossCompile + name, this.env.PATH) ?? ''),
    );
    const config = devkitText(kdir, CONFIG_FILE);
    this.identity = contentHash([
      JSON.stringify([devkit, this.kdir, release, programs, isolation]),
    ]);
    // A replay runs commands that were read from a build's files, which a submission could forge.
    this.allowsReplay = !isolation && !unshared && config !== '' && !UNRECORDED_STEPS.test(config);
    this.kernelsCompiler = /^CONFIG_CC_VERSION_TEXT="?(.*?)"?$/m.exec(config)?.[1];
  }

  /** The kernel tree for the tools, which is never the devkit itself. It is there after `prepare`. */
  get kdir(): string {
    return this.copy.tree;
  }

  async prepare(): Promise<void> {
    await this.copy.prepare();
  }

  /**
   * For work that runs a driver's Makefile, which may write to the shared kernel tree. If that changes
   * meanwhile, by this Makefile or by another, the work is done again with a tree of its own.
   */
  async withIntactTree<Result>(work: (tools: BuildTools) => Promise<Result>): Promise<Result> {
    const checksum = await this.copy.prepare();
    if (this.isolation === 'sandbox') return work(this);
    const attempt = work(this);
    await Promise.allSettled([attempt]);
    if (this.copy.isIntact(checksum)) return attempt;

    return inScratchFolder({ files: new Map() }, async ({ root }) => {
      const copy = new DevkitCopy(this.linux.kdir, `${root}/devkit`);
      await copy.prepare();
      return work(new BuildTools(this.linux, this.isolation, this.limits, copy));
    });
  }

  /**
   * Runs a program in the kernel tree unless told otherwise, with its temporary files in the scratch
   * folder. Under an isolation it may reject with a `LimitError`.
   */
  async run(
    [command, ...args]: readonly [string, ...string[]],
    scratch: ScratchFolder,
    signal?: AbortSignal,
    { cwd = this.kdir, env }: Pick<ToolOptions, 'cwd' | 'env'> = {},
  ): Promise<ToolResult> {
    await this.prepare();
    const options = { cwd, env: { ...this.env, TMPDIR: scratch.root, ...env }, signal };
    return this.confinement
      ? this.confinement.run([command, ...args], scratch.root, options)
      : runTool(command, args, options);
  }
}
