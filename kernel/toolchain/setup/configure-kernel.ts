import { readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { UserError } from '../../host/user-error.js';
import { readKconfigSymbols } from './kconfig-symbols.js';
import {
  configText,
  KERNEL_CONFIG,
  NEEDED_CONFIG,
  parseDotConfig,
  refusedOptions,
  verifyDefaultConfig,
  type DotConfig,
  type KernelConfig,
} from './kernel-config.js';
import { explainRefusal } from './option-refusal.js';

const SHOWN_REFUSALS = 12;

export interface KernelSource {
  /** Our own copy of the source, which is built in place. */
  readonly tree: string;
  readonly version: string;
  /** The user's options, to lay over the default config. */
  readonly extra?: KernelConfig;
}

/**
 * Writes the tree's `.config`, and returns how many more options are set in it than by default.
 * The user's options go on top of the finished default config, as they would in `make menuconfig`:
 * an option that they make visible takes its default value.
 */
export async function configureKernel(
  { tree, version, extra }: KernelSource,
  make: (args: string[]) => Promise<unknown>,
): Promise<number> {
  const dotConfig = path.join(tree, '.config');
  const configure = async (...args: string[]): Promise<DotConfig> => {
    await make(args);
    return parseDotConfig(await readFile(dotConfig, 'utf8'));
  };

  await writeFile(path.join(tree, 'wanted.config'), configText(KERNEL_CONFIG));
  const base = await configure('KCONFIG_ALLCONFIG=wanted.config', 'allnoconfig');
  verifyDefaultConfig(base);
  if (!extra) return 0;

  // Kconfig lets the last line for an option, or for a choice, count.
  await writeFile(dotConfig, configText(extra), { flag: 'a' });
  let actual = await configure('olddefconfig');
  // A driver would link against what defaults to a module, and then not find it in the guest.
  if ([...actual.values()].includes('m')) actual = await configure('mod2noconfig');
  verifyOptions({ tree, version, extra }, actual);
  return Math.max(0, actual.size - base.size);
}

function verifyOptions({ tree, version, extra }: Required<KernelSource>, actual: DotConfig): void {
  const symbols = readKconfigSymbols(tree);
  const wanted = { ...NEEDED_CONFIG, ...extra };
  const refused = new Set(refusedOptions(wanted, actual).map(([name]) => name));
  // A misspelt name is off, so `=n` alone would pass for it.
  for (const name of Object.keys(extra))
    if (!actual.has(name) && !symbols.has(name)) refused.add(name);
  if (refused.size === 0) return;

  const lines = [...refused].slice(0, SHOWN_REFUSALS).map((name) => {
    const whose = name in extra ? '' : ', which kfetch-tui needs';
    return `  ${name}=${wanted[name]}${whose}: ${explainRefusal(name, wanted[name] ?? '', symbols, actual)}`;
  });
  if (refused.size > lines.length) lines.push(`  and ${refused.size - lines.length} more`);
  throw new UserError(
    [`Linux ${version} cannot be built with these options. Change --kconfig:`, ...lines].join('\n'),
  );
}
