/**
 * The options of a guest and its kernel. Each row gives a flag with its help, completion and
 * validation, a member of `SessionOptions` and of the library's `LaunchOptions`, and a part of the key
 * of kept grades. The comment above a row is the library's documentation of it.
 */
import { DEFAULT_BOOT_OPTIONS as defaults } from '../../kernel/guest/index.js';
import { DEFAULT_HANG_AFTER } from '../../kernel/guest/waits.js';
import { UserError } from '../../kernel/host/user-error.js';
import { MAX_HARTS, MAX_MEMORY_MEGABYTES, MIN_MEMORY_MEGABYTES } from '../../machine/board.js';

const HARTS = [1, MAX_HARTS] as const;
const MEGABYTES = [MIN_MEMORY_MEGABYTES, MAX_MEMORY_MEGABYTES] as const;
const HANG_SECONDS = [0.1, 3600] as const;
const MAX_HOSTNAME_BYTES = 64;

interface ValueTypes {
  number: number;
  string: string;
  list: readonly string[];
  boolean: boolean;
}

interface OptionRow {
  readonly flag: string;
  readonly type: keyof ValueTypes;
  /** The heading in the help. The options under `Kernel` apply only to Linux. */
  readonly group: 'Guest' | 'Kernel';
  readonly describe: string;
  /** Validates and converts the flag's text, or each text of a list. */
  readonly parse?: (text: string) => unknown;
  /** Whether `parse` also validates the library's value, as text. */
  readonly checksLibrary?: true;
  /** Leaves the option out of the library. */
  readonly cliOnly?: true;
  /**
   * What stands for the option in the key of kept grades: the contents of the files that it names, or
   * the hash of the kernel that it helps to choose (`ReadyKernel.key`). Default: its value.
   */
  readonly cacheKey?: 'files' | 'kernel';
}

const OPTIONS = {
  /** 1 to 8. Default: 4. */
  harts: {
    flag: 'smp',
    type: 'number',
    group: 'Guest',
    describe: `Number of CPUs, ${HARTS.join(' to ')} (default ${defaults.harts})`,
    parse: (text) => wholeNumber('smp', text, HARTS, 'CPUs'),
  },
  /** 64 to 3072. Default: 1024. */
  memoryMegabytes: {
    flag: 'memory',
    type: 'number',
    group: 'Guest',
    describe: `Memory in MB, ${MEGABYTES.join(' to ')} (default ${defaults.memoryMegabytes})`,
    parse: (text) => wholeNumber('memory', text, MEGABYTES, 'megabytes'),
  },
  /** Default: `my-riscv-vm`. */
  hostname: {
    flag: 'hostname',
    type: 'string',
    group: 'Guest',
    describe: `The guest's name (default ${defaults.hostname})`,
    parse: (text) => checkedHostname(text),
  },
  /** Module parameters, each `name=value`. */
  parameters: {
    flag: 'param',
    type: 'list',
    group: 'Guest',
    describe: 'A module parameter, as name=value',
    parse: (text) => checkedParameter(text),
  },
  /** Host files to put in the guest's `/`. */
  copy: {
    flag: 'copy',
    type: 'list',
    group: 'Guest',
    describe: "Copy a file into the guest's /",
    cacheKey: 'files',
  },
  /** Builds the driver with checks of its memory accesses. Default: false. */
  sanitize: {
    flag: 'sanitize',
    type: 'boolean',
    group: 'Guest',
    describe: "Check the driver's memory accesses, as check and hunt always do",
  },
  /** How many seconds one call of the driver may keep a CPU before it counts as a hang, 0.1 to 3600. Default: 5. */
  hangAfter: {
    flag: 'hang-after',
    type: 'number',
    group: 'Guest',
    describe: `Seconds that a call may keep a CPU, ${HANG_SECONDS.join(' to ')} (default ${DEFAULT_HANG_AFTER / 1e9})`,
    parse: (text) => checkedHangAfter(text),
    checksLibrary: true,
  },
  linux: {
    flag: 'linux',
    type: 'boolean',
    group: 'Kernel',
    describe: 'Run the bundled C driver on Linux, not the TypeScript one',
    cliOnly: true,
    cacheKey: 'kernel',
  },
  /** The path of an Image to boot. Default: one beside the driver, or else the workbench's own. */
  kernel: {
    flag: 'kernel',
    type: 'string',
    group: 'Kernel',
    describe: 'Boot this Image, which may be gzipped',
    cacheKey: 'kernel',
  },
  /** The path of that kernel's devkit, to build against. A `.ko` needs none. */
  kdir: {
    flag: 'kdir',
    type: 'string',
    group: 'Kernel',
    describe: 'Build against this devkit, the prepared tree of that kernel',
    cacheKey: 'kernel',
  },
  /** The path of an initramfs to unpack in the guest. */
  initrd: {
    flag: 'initrd',
    type: 'string',
    group: 'Kernel',
    describe: 'Unpack this initramfs in the guest, and offer its shell',
    cacheKey: 'kernel',
  },
  /** More of the kernel's command line. */
  append: {
    flag: 'append',
    type: 'string',
    group: 'Kernel',
    describe: "Add to the kernel's command line",
  },
  linuxSource: {
    flag: 'linux-source',
    type: 'string',
    group: 'Kernel',
    describe: 'Build the kernel from this source folder or archive',
    cliOnly: true,
    cacheKey: 'kernel',
  },
  /** Builds the workbench's own Linux with these as well, each `NAME=value` or a file of them. */
  kconfig: {
    flag: 'kconfig',
    type: 'list',
    group: 'Kernel',
    describe: 'Build the kernel with this NAME=value, or file of them, as well',
    cacheKey: 'kernel',
  },
  crossCompile: {
    flag: 'cross-compile',
    type: 'string',
    group: 'Kernel',
    describe: "The cross compiler's prefix, such as riscv64-linux-gnu-",
    cliOnly: true,
    cacheKey: 'kernel',
  },
} satisfies Record<string, OptionRow>;

type Table = typeof OPTIONS;
export type OptionName = keyof Table;
export type OptionValues = { readonly [Name in keyof Table]?: ValueTypes[Table[Name]['type']] };
type CliOnly = { [Name in OptionName]: Table[Name] extends { cliOnly: true } ? Name : never };
export type LaunchOptions = Omit<OptionValues, CliOnly[OptionName]>;

export const OPTION_ROWS = Object.entries(OPTIONS) as [OptionName, OptionRow][];

/** The options for which `read` gives a value. An empty list counts as none. */
export function readOptions(read: (name: OptionName, row: OptionRow) => unknown): OptionValues {
  const entries = OPTION_ROWS.map(([name, row]) => {
    const value = read(name, row) ?? undefined;
    const needsCheck = row.checksLibrary && value !== undefined;
    return [name, needsCheck ? row.parse!(String(value)) : (value ?? [])] as const;
  });
  return Object.fromEntries(
    entries.filter(([, value]) => !Array.isArray(value) || value.length > 0),
  );
}

/** Reads the number of a flag, if the flag was given. */
export function wholeNumber(
  flag: string,
  value: string | undefined,
  [least, most]: readonly [number, number],
  unit?: string,
): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
  throw new UserError(
    `--${flag} takes a number${unit ? ` of ${unit}` : ''} from ${least} to ${most}, not "${value}".`,
  );
}

function checkedHangAfter(text: string): number {
  const [least, most] = HANG_SECONDS;
  if (/^\d*\.?\d+$/.test(text) && Number(text) >= least && Number(text) <= most)
    return Number(text);
  throw new UserError(
    `--hang-after takes a number of seconds from ${least} to ${most}, such as 2.5, not "${text}".`,
  );
}

function checkedHostname(name: string): string {
  const bytes = Buffer.byteLength(name);
  if (bytes < 1 || bytes > MAX_HOSTNAME_BYTES) {
    throw new UserError(
      `--hostname takes 1 to ${MAX_HOSTNAME_BYTES} bytes, and this one has ${bytes}.`,
    );
  }
  if (/\p{Cc}/u.test(name)) throw new UserError('--hostname takes no control characters.');
  return name;
}

/** A name alone switches a `bool` parameter on. */
function checkedParameter(parameter: string): string {
  if (/^[\w.-]+(=[^"\0]*)?$/.test(parameter)) return parameter;
  throw new UserError(
    `--param takes name=value, with no double quote in the value, not ${JSON.stringify(parameter)}.`,
  );
}
