/** How the tools run on other people's code. */
import { realpathSync } from 'node:fs';
import path from 'node:path';
import type { Isolation } from '../../guest/driver.js';
import { isWithin } from '../../host/files.js';
import { findProgram } from '../../host/required-tools.js';
import {
  runTool,
  withoutVariables,
  type ToolOptions,
  type ToolResult,
} from '../../host/run-tool.js';
import { runSandboxed, SYSTEM_PATH } from '../../host/sandbox/index.js';
import {
  DEFAULT_LIMITS,
  LimitError,
  type SandboxLimits,
  ulimitCommands,
  withTimeLimit,
} from '../../host/sandbox/limits.js';
import { installedFolders } from '../../host/sandbox/view.js';
import type { Toolchain } from '../setup/toolchain.js';

/** For each run of make. A driver needs a few seconds, 200 MB of memory and 2 MB of disk. */
export const BUILD_LIMITS: SandboxLimits = { ...DEFAULT_LIMITS, memoryMegabytes: 1024 };

/** How the tools say that the kernel held them to a limit. */
const LIMIT_MESSAGES = [
  ['memoryMegabytes', /out of memory allocating|memory exhausted|Cannot allocate memory/],
  ['diskMegabytes', /File size limit exceeded|File too large/],
] as const;

/** What a program needs to run. Outside a `bin` folder, its neighbours may be anything. */
function installationOf(program: string): string[] {
  const folder = path.dirname(program);
  return path.basename(folder) === 'bin' ? installedFolders(path.dirname(folder)) : [program];
}

export class Confinement {
  /** The tools get these in place of the user's variables, which may hold secrets. */
  readonly env: Readonly<Record<string, string>>;
  private readonly readOnly: readonly string[];

  constructor(
    private readonly isolation: Isolation,
    toolchain: Toolchain,
    kdir: string,
    private readonly limits = BUILD_LIMITS,
  ) {
    const programs = [
      `${toolchain.crossCompile}gcc`,
      `${toolchain.crossCompile}ld`,
      'make',
    ].flatMap((name) => findProgram(name, toolchain.env.PATH) ?? []);
    const files = programs.flatMap((program) => [program, realpathSync(program)]);
    const programFolders = files.map((file) => path.dirname(file));
    const usersLibraries = process.env.LD_LIBRARY_PATH?.split(':') ?? [];
    const libraries = (toolchain.env.LD_LIBRARY_PATH?.split(':') ?? []).filter(
      (folder) => !usersLibraries.includes(folder),
    );
    const installed = files.flatMap(installationOf);
    this.readOnly = [...new Set([...installed, ...libraries, kdir])];
    const searchPath = isolation === 'trusted' ? process.env.PATH : SYSTEM_PATH;
    // A compiler that was unpacked somewhere may need the user's path to the libraries beside it.
    const besideTools = usersLibraries.filter((folder) =>
      installed.some((top) => isWithin(top, folder)),
    );
    const libraryPath = besideTools.length > 0 && { LD_LIBRARY_PATH: besideTools.join(':') };
    this.env = {
      ...libraryPath,
      ...toolchain.env,
      PATH: [...new Set(programFolders), searchPath].join(':'),
    };
  }

  /** Rejects with a `LimitError` if the tool went beyond a limit. */
  async run(command: readonly string[], root: string, options: ToolOptions): Promise<ToolResult> {
    const { readOnly, limits } = this;
    const result = await (this.isolation === 'sandbox'
      ? runSandboxed(command, { ...options, readOnly, writable: [root], limits })
      : this.runUnsandboxed(command, options));
    const [limit] = LIMIT_MESSAGES.find(([, message]) => message.test(result.stderr)) ?? [];
    if (limit && result.status !== 0) throw new LimitError(limit, limits);
    return result;
  }

  /** Without a sandbox, only the time limit and the limits of each process can be enforced. */
  private async runUnsandboxed(
    command: readonly string[],
    options: ToolOptions,
  ): Promise<ToolResult> {
    const { limits } = this;
    const dropped = this.isolation === 'trusted' ? {} : withoutVariables(/^/);
    const env = { ...dropped, ...options.env };
    const script = `${ulimitCommands(limits, false)}; exec "$@"`;
    return withTimeLimit(limits, options.signal, (signal) =>
      runTool('sh', ['-c', script, 'sh', ...command], { ...options, env, signal }),
    );
  }
}
