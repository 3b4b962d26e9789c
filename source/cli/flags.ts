/** The flags that several commands share. */
import type { InferredOptionTypes, Options } from 'yargs';
import { UserError } from '../../kernel/host/user-error.js';
import { DRIVER_NAMES } from '../kfetch/device.js';
import {
  OPTION_ROWS,
  type OptionName,
  type OptionValues,
  readOptions,
} from '../target/option-table.js';
import { isArchivePath, type SessionOptions, withDefaults } from '../target/options.js';

export const OTHERS = "Other people's code:";

export const DRIVER = {
  type: 'string',
  describe: 'A .ts, .c or .ko file, a folder or a .zip (default: the bundled driver)',
} as const;

/** Of a flag that is given twice, the last one counts. */
const last = (value: string | string[]): string => String([value].flat().at(-1));

export function text(
  describe: string,
  group: string,
): Options & { type: 'string'; coerce: typeof last } {
  return { type: 'string', requiresArg: true, coerce: last, describe, group };
}

function list(description: string, group: string): Options {
  const describe = `${description}; may be repeated`;
  return { type: 'string', array: true, requiresArg: true, describe, group };
}

/** The flags of these options of the table, or else of all. `optionValues` reads them. */
export function optionFlags(...names: OptionName[]): object {
  const rows = new Map(OPTION_ROWS);
  const flags: Record<string, Options> = {};
  for (const name of names.length > 0 ? names : rows.keys()) {
    const { flag, type, describe, group: heading } = rows.get(name)!;
    const group = `${heading}:`;
    if (type === 'boolean') flags[flag] = { type, describe, group };
    else flags[flag] = type === 'list' ? list(describe, group) : text(describe, group);
  }
  return flags;
}

export const SETUP_OPTIONS = ['linuxSource', 'kconfig', 'crossCompile'] as const;

export const JSON_FLAG = {
  type: 'boolean',
  default: false,
  describe: 'Print the results as JSON',
  group: 'Reports:',
} satisfies Options;

export const WATCH_FLAGS = {
  watch: {
    type: 'boolean',
    default: true,
    describe: 'Reload on save; --no-watch leaves that to R',
    group: 'Dashboard:',
  },
  poll: {
    type: 'boolean',
    describe: 'Look for saves by polling, as WSL and Docker mounts need',
    group: 'Dashboard:',
  },
  checks: {
    type: 'boolean',
    default: true,
    describe: 'Check each reload; --no-checks leaves that to the Checks view',
    group: 'Dashboard:',
  },
} satisfies Record<string, Options>;

/** Hides flags that a command accepts but that belong to another. */
export function hidden<Flags extends Record<string, Options>>(flags: Flags): Flags {
  return Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => [name, { ...flag, hidden: true }]),
  ) as Flags;
}

/** For every command that takes a zip. */
export const TRUST_FLAGS = {
  trust: {
    type: 'boolean',
    describe: "Where there is no sandbox for it, run a zip's Makefile or TypeScript anyway",
    group: OTHERS,
  },
  'own-makefile': {
    type: 'boolean',
    describe: "Where there is no sandbox, build a zip's C with our Makefile, not with its own",
    group: OTHERS,
  },
} satisfies Record<string, Options>;

/** For a command that loads a driver once. It accepts the dashboard's flags, and ignores them. */
export const DRIVER_FLAGS = { ...optionFlags(), ...TRUST_FLAGS, ...hidden(WATCH_FLAGS) };

export const optionValues = (flags: Record<string, unknown>): OptionValues =>
  readOptions((_, { flag, parse }) => {
    const given = flags[flag] as string | string[] | undefined;
    if (given === undefined || !parse) return given;
    return Array.isArray(given) ? given.map(parse) : parse(given);
  });

type TrustFlags = InferredOptionTypes<typeof TRUST_FLAGS> & { driver?: string };

export function sessionOptions(flags: TrustFlags): SessionOptions {
  const { driver, trust, 'own-makefile': ownMakefile } = flags;
  const options = withDefaults({ ...optionValues(flags), driver, driverNames: DRIVER_NAMES });
  if (!ownMakefile) return trust ? { ...options, withoutSandbox: 'trusted' } : options;
  if (trust)
    throw new UserError('--trust runs their Makefile, and --own-makefile does not. Give just one.');
  if (driver !== undefined && !isArchivePath(driver))
    throw new UserError(`--own-makefile is for a .zip. ${driver} would be built as your own code.`);
  return { ...options, withoutSandbox: 'own-makefile' };
}
