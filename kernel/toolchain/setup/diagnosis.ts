import { cacheFolder } from '../../host/cache.js';
import { hostDistribution, requireLinuxHost } from '../../host/operating-system.js';
import {
  CROSS_COMPILER,
  findTool,
  missingTools,
  MODULE_TOOLS,
  setupTools,
  type Tool,
} from '../../host/required-tools.js';
import { UserError } from '../../host/user-error.js';
import { hasApt } from './apt.js';
import { requireUsableCache } from './cache-entry.js';
import { PREFERRED_VERSION, UPSTREAM } from './download.js';
import { describeOptions, extraOptions } from './extra-options.js';
import type { SetupOptions } from './index.js';
import type { KernelConfig } from './kernel-config.js';
import { kernelEntry, readKernel, type Kernel } from './kernel-entry.js';
import { findToolchain, isOwnCompiler, requireCompiler } from './toolchain.js';

export interface Prerequisite {
  readonly subject: string;
  /** `pending` is what the set-up will get by itself, and `optional` is missing but seldom needed. */
  readonly state: 'found' | 'pending' | 'optional' | 'missing';
  readonly detail: string;
}

export interface Diagnosis {
  readonly findings: readonly Prerequisite[];
  /** What the user must fix, each with the way to do it. */
  readonly problems: readonly string[];
}

/**
 * What a set-up with these options would find. With a kernel of the user's `own`, only the tools for
 * modules count. Changes nothing, and uses no network.
 */
export function diagnose(options: SetupOptions, own?: Kernel): Diagnosis {
  const findings: Prerequisite[] = [];
  const problems: string[] = [];
  const add = (subject: string, state: Prerequisite['state'], detail: string): void => {
    findings.push({ subject, state, detail });
  };
  /** Runs one of the set-up's own checks, so that both give the same advice. */
  const passes = (subject: string, detail: string, check: () => unknown): boolean => {
    try {
      check();
      return true;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      add(subject, 'missing', detail);
      problems.push(error.message);
      return false;
    }
  };
  const { linuxSource, crossCompile, kconfig = [] } = options;

  if (!passes('System', process.platform, requireLinuxHost)) return { findings, problems };
  add('System', 'found', `${hostDistribution().name}, ${process.arch}`);

  let extra: KernelConfig | undefined;
  const hasOptions = passes(
    'Kernel options',
    kconfig.join(' '),
    () => (extra = extraOptions(kconfig)),
  );
  if (extra) add('Kernel options', 'found', describeOptions(extra));
  const hasSource = passes('Linux source', linuxSource ?? '', () => kernelEntry({ linuxSource }));
  const kernel = own ?? (hasSource && hasOptions ? readKernel(kernelEntry(options)) : undefined);
  if (kernel || passes('Cache', cacheFolder(), () => requireUsableCache(extra !== undefined))) {
    add('Cache', 'found', cacheFolder());
  }

  const missing: Tool[] = [];
  for (const tool of kernel ? MODULE_TOOLS : setupTools(linuxSource)) {
    const subject = tool === CROSS_COMPILER ? 'Cross compiler' : tool.programs[0];
    if (tool === CROSS_COMPILER && isOwnCompiler(crossCompile)) {
      passes(subject, `${crossCompile}gcc`, () =>
        add(subject, 'found', requireCompiler(crossCompile)),
      );
      continue;
    }
    const program = findTool(tool, findToolchain([tool])?.env.PATH);
    if (program) add(subject, 'found', program);
    else if (hasApt()) add(subject, 'pending', 'to come through apt, without root');
    else {
      add(subject, 'missing', 'not on PATH');
      missing.push(tool);
    }
  }
  if (missing.length) problems.push(missingTools(missing).message);

  if (kernel) {
    add(`Linux ${kernel.release}`, 'found', kernel.image);
    add('Module build tree', 'found', kernel.kdir);
    return { findings, problems };
  }
  if (!linuxSource) {
    const origin = hasApt()
      ? `through apt, ${PREFERRED_VERSION} if it has that`
      : `from ${UPSTREAM.url}`;
    add('Linux source', 'pending', `to come ${origin}`);
  } else if (hasSource) add('Linux source', 'found', linuxSource);
  add('Linux', 'pending', 'not built yet');
  return { findings, problems };
}
