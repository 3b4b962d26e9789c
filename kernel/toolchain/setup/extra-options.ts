/** What `--kconfig` asks for, read and checked as far as that can be done without the source. */
import { readFileSync, statSync } from 'node:fs';
import { displayText, normalise } from '../../host/source-text.js';
import { UserError } from '../../host/user-error.js';
import { KERNEL_CONFIG, NEEDED_CONFIG, type KernelConfig } from './kernel-config.js';

/** A distribution's whole `.config` has about 300 kB. */
const MAX_FILE_BYTES = 2 << 20;
const SHOWN_OPTIONS = 4;

const ASSIGNMENT = /^(?:CONFIG_)?(\w+)=(.*)$/s;
const UNSET = /^# CONFIG_(\w+) is not set$/;
const LITERAL = /^([yn]|-?\d+|0x[\da-f]+|"([^"\\]|\\.)*")$/i;

type Option = readonly [name: string, value: string];

/** The value as a `.config` has it. The guest has no modules of the kernel's own, so `m` is built in. */
function configValue(given: string): string {
  if (/^[ynm]$/i.test(given)) return /n/i.test(given) ? 'n' : 'y';
  // A shell has most likely taken the quotes off a string.
  return LITERAL.test(given) ? given : `"${given.replace(/["\\]/g, '\\$&')}"`;
}

function parseAssignment(text: string, where: string): Option | undefined {
  const [, name, value = ''] = ASSIGNMENT.exec(text) ?? [];
  if (name === undefined) return undefined;
  if (/\p{Cc}/u.test(value)) {
    throw new UserError(`${where}: the value of ${name} has a control character. Remove it.`);
  }
  return [name, configValue(value)];
}

function readFragment(file: string): string {
  const refusal = (reason: string): UserError =>
    new UserError(
      `--kconfig ${file}: ${reason}. Give NAME=value, or a file with one on each line.`,
    );
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw refusal('this is not a file');
    if (stats.size > MAX_FILE_BYTES) throw refusal(`the file is over ${MAX_FILE_BYTES >> 20} MB`);
    return displayText(normalise(readFileSync(file)));
  } catch (error) {
    if (error instanceof UserError) throw error;
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw refusal('it cannot be read');
    const guess = /^\w+$/.test(file) ? ` (for the option, write ${file}=y)` : '';
    throw refusal(`there is no such file${guess}`);
  }
}

function parseFragment(file: string): Option[] {
  return readFragment(file)
    .split('\n')
    .flatMap((untrimmed, index): Option[] => {
      const line = untrimmed.trim();
      const unset = UNSET.exec(line)?.[1];
      if (unset) return [[unset, 'n']];
      if (line === '' || line.startsWith('#')) return [];
      const where = `${file}:${index + 1}`;
      const option = parseAssignment(line, where);
      if (option) return [option];
      throw new UserError(
        `${where}: ${JSON.stringify(line.slice(0, 60))} is no kernel option. Write CONFIG_NAME=value.`,
      );
    });
}

/**
 * The options by name, so that one set of them is one kernel however it was written. Of two values
 * for a name the last counts. `undefined` stands for the default kernel.
 */
export function extraOptions(items: readonly string[] = []): KernelConfig | undefined {
  const given = items.flatMap((item) => {
    const option = parseAssignment(item, '--kconfig');
    return option ? [option] : parseFragment(item);
  });
  const options = [...new Map(given)].sort(([a], [b]) => (a < b ? -1 : 1));
  for (const [name, value] of options) {
    if (!Object.hasOwn(NEEDED_CONFIG, name) || NEEDED_CONFIG[name] === value) continue;
    throw new UserError(
      `--kconfig ${name}=${value}: kfetch-tui needs ${name}=${NEEDED_CONFIG[name]} ` +
        'to boot the kernel and to watch a driver. Leave this option out.',
    );
  }
  const isDefault = options.every(([name, value]) => KERNEL_CONFIG[name] === value);
  return isDefault ? undefined : Object.fromEntries(options);
}

/** Such as `INET=y NET=y`. A long list is cut short. */
export function describeOptions(options: KernelConfig): string {
  const all = Object.entries(options).map((option) => option.join('='));
  const rest = all.length - SHOWN_OPTIONS;
  return all.slice(0, SHOWN_OPTIONS).join(' ') + (rest > 0 ? ` and ${rest} more` : '');
}
