/** A driver as both kernels see it: places in its source, the built module, and the way to build it. */

/** A place in the user's source. `file` is an absolute path in the user's own folder. */
export interface SourceLine {
  readonly file: string;
  readonly line: number;
  readonly column?: number;
  /** The text of that line when it was built. */
  readonly text?: string;
}

/** A place in the running driver. Sites are told apart by their function and line. */
export interface CallSite {
  readonly function: string;
  readonly at?: SourceLine;
}

/** A built driver, ready for `insmod`. */
export interface ModuleImage {
  /** The name that `lsmod` shows. */
  readonly name: string;
  readonly bytes: Uint8Array;
  /** What `insmod` passes to it, each `name=value`. */
  readonly parameters?: readonly string[];
  /** Present if it was built with `sanitize`. The guest then makes its costlier checks of the module. */
  readonly sanitized?: {
    /** A sentence for each check that cannot be made of it, as for a prebuilt module. */
    readonly omitted: readonly string[];
  };
  /**
   * The user's source files as they were built, by the file name that the module's debug
   * information gives them. Files that are not listed, such as kernel headers, are not the user's.
   */
  readonly sources: ReadonlyMap<string, { readonly file: string; readonly text: string }>;
}

/** One thing that a module says about itself, as Linux keeps it in the `.modinfo` section. */
export type ModinfoEntry = readonly [key: string, value: string];

/** The user's driver, and the way to build it for one kernel. */
export interface DriverProject {
  /** A short name for the screen, such as `kfetch_mod.c`. */
  readonly label: string;
  /** The absolute folder to watch. */
  readonly folder: string;
  /** Whether a file or folder under `folder` is no input of the build, so needs no watching. */
  ignores(absolutePath: string, isFolder: boolean): boolean;
  /**
   * The paths from which `folder` and `ignores` were last worked out, if they depend on the sources.
   */
  readonly inputs?: readonly string[];
  /** A hash of the sources as they are on disk now. */
  fingerprint(): Promise<string>;
  /** Builds outside the user's folder. A fault in the sources is a result, not an exception. */
  build(signal?: AbortSignal, options?: BuildOptions): Promise<BuildResult>;
  /**
   * Runs `make` and `make clean` in a copy. After a failed `build`, an empty module stands in for the
   * code, so that only the Makefile is judged. Absent from a kind of driver that has no Makefile.
   */
  tryMakefile?(signal?: AbortSignal): Promise<MakefileTrial>;
  /** Does slow preparation ahead of time, so that the next build is faster. */
  warmUp?(): Promise<void>;
  /** Removes scratch files. */
  dispose(): Promise<void>;
}

/**
 * How to build a driver that is someone else's code.
 * - `sandbox`: every tool runs under bubblewrap.
 * - `own-makefile`: there is no sandbox, so the driver's Makefiles are not run, and ours builds its C.
 * - `trusted`: there is no sandbox, and the user has said to build it like their own.
 */
export type Isolation = 'sandbox' | 'own-makefile' | 'trusted';

export interface BuildOptions {
  /**
   * Leaves `pr_debug` and `dev_dbg` as a plain `make` does, which is silent and with their arguments
   * not evaluated. Default: they print. It means something only to a C driver that is built here.
   */
  readonly silentDebug?: boolean;
  /** Adds checks of memory accesses, which make the driver slower and so must not decide a score. */
  readonly sanitize?: boolean;
}

export interface BuildResult {
  /** Absent when the build failed; `diagnostics` then holds at least one error. */
  readonly module?: ModuleImage;
  readonly diagnostics: readonly Diagnostic[];
  /** The `fingerprint()` of the sources that this build read. */
  readonly fingerprint: string;
  /** The build was stopped at its time limit, which a busy computer may have caused. */
  readonly timedOut?: boolean;
}

/** One message from the compiler, the linker or make. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning' | 'note';
  readonly message: string;
  readonly at?: SourceLine;
}

/** The result of running the user's own Makefile, without the help that `build` gives it. */
export interface MakefileTrial {
  readonly passed: boolean;
  /** What was tried, or else what was expected and what happened. */
  readonly detail: string;
  readonly at?: SourceLine;
  /** The last lines of make's error output. */
  readonly log?: readonly string[];
  /** Make was stopped at its time limit, which a busy computer may have caused. */
  readonly timedOut?: boolean;
}
