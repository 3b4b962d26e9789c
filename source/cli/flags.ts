/** The flags that commands share, and the checks on their values. */
import type { InferredOptionTypes, Options } from 'yargs';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { UserError } from '../../kernel/host/user-error.js';
import type { SetupOptions } from '../../kernel/toolchain/setup/index.js';
import { MAX_HARTS, MAX_MEMORY_MEGABYTES, MIN_MEMORY_MEGABYTES } from '../../machine/board.js';
import { CLIENT_FLAGS } from '../kfetch/client.js';
import type { SessionOptions } from '../target/options.js';

const MAX_HOSTNAME_BYTES = 64;

/** Of a flag that is given twice, the last one counts. */
function last(value: string | string[]): string {
  return String([value].flat().at(-1));
}

export function text(
  describe: string,
  group: string,
): Options & { type: 'string'; coerce: typeof last } {
  return { type: 'string', requiresArg: true, coerce: last, describe, group };
}

function list(describe: string, group: string): Options & { type: 'string'; array: true } {
  return {
    type: 'string',
    array: true,
    requiresArg: true,
    describe: `${describe}; may be repeated`,
    group,
  };
}

export function wholeNumber(
  flag: string,
  value: string,
  [least, most]: readonly [number, number],
  unit?: string,
): number {
  if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
  throw new UserError(
    `--${flag} takes a number${unit ? ` of ${unit}` : ''} from ${least} to ${most}, not "${value}".`,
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

const HARTS = [1, MAX_HARTS] as const;
const MEGABYTES = [MIN_MEMORY_MEGABYTES, MAX_MEMORY_MEGABYTES] as const;
const SEEDS = [0, Number.MAX_SAFE_INTEGER] as const;
const SCHEDULES = [1, 10_000_000] as const;
const defaults = DEFAULT_BOOT_OPTIONS;

export const SETUP_FLAGS = {
  'linux-source': text('Build the kernel from this source folder or archive', 'Kernel:'),
  kconfig: list('Build the kernel with this NAME=value, or file of them, as well', 'Kernel:'),
  'cross-compile': text("The cross compiler's prefix, such as riscv64-linux-gnu-", 'Kernel:'),
};

export const GUEST_FLAGS = {
  smp: text(`Number of CPUs, ${HARTS.join(' to ')} (default ${defaults.harts})`, 'Guest:'),
  memory: text(
    `Memory in MB, ${MEGABYTES.join(' to ')} (default ${defaults.memoryMegabytes})`,
    'Guest:',
  ),
  hostname: text(`The guest's name (default ${defaults.hostname})`, 'Guest:'),
  param: list('A module parameter, as name=value', 'Guest:'),
  copy: list("Copy a file into the guest's /", 'Guest:'),
  linux: {
    type: 'boolean',
    describe: 'Run the bundled C driver on Linux, not the TypeScript one',
    group: 'Kernel:',
  },
  kernel: text('Boot this Image, which may be gzipped', 'Kernel:'),
  kdir: text('Build against this devkit, the prepared tree of that kernel', 'Kernel:'),
  initrd: text('Unpack this initramfs in the guest, and offer its shell', 'Kernel:'),
  append: text("Add to the kernel's command line", 'Kernel:'),
  ...SETUP_FLAGS,
} satisfies Record<string, Options>;

export const RUN_FLAGS = {
  ...Object.fromEntries(
    CLIENT_FLAGS.map(({ flag, description }) => [
      flag,
      { type: 'boolean', describe: `Show ${description}`, group: 'Run:' } as const,
    ]),
  ),
  exec: text('Run these guest shell commands instead of the client', 'Run:'),
};

export const JSON_FLAG = {
  type: 'boolean',
  default: false,
  describe: 'Print the results as JSON',
  group: 'Reports:',
} satisfies Options;

export const HUNT_FLAGS = {
  seed: text('Which schedules to try (default 1)', 'Search:'),
  schedules: text('How many to try at most (default 1000)', 'Search:'),
  replay: text("Run a finding's schedule again, by its token", 'Search:'),
  json: JSON_FLAG,
} satisfies Record<string, Options>;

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
} satisfies Record<string, Options>;

/** Hides flags that a command accepts but that belong to another. */
export function hidden<Flags extends Record<string, Options>>(flags: Flags): Flags {
  return Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => [name, { ...flag, hidden: true }]),
  ) as Flags;
}

export function setupOptions(flags: InferredOptionTypes<typeof SETUP_FLAGS>): SetupOptions {
  return {
    linuxSource: flags['linux-source'],
    crossCompile: flags['cross-compile'],
    kconfig: flags.kconfig,
  };
}

export function sessionOptions(
  flags: InferredOptionTypes<typeof GUEST_FLAGS> & { driver?: string },
): SessionOptions {
  const { smp = String(defaults.harts), memory = String(defaults.memoryMegabytes) } = flags;
  return {
    driver: flags.driver,
    harts: wholeNumber('smp', smp, HARTS, 'CPUs'),
    memoryMegabytes: wholeNumber('memory', memory, MEGABYTES, 'megabytes'),
    hostname: checkedHostname(flags.hostname ?? defaults.hostname),
    copy: flags.copy ?? [],
    linux: flags.linux,
    append: flags.append,
    parameters: (flags.param ?? []).map(checkedParameter),
    kernel: flags.kernel,
    kdir: flags.kdir,
    initrd: flags.initrd,
    ...setupOptions(flags),
  };
}

export function searchOptions({
  seed,
  schedules,
  replay,
}: InferredOptionTypes<typeof HUNT_FLAGS>): {
  seed?: number;
  schedules?: number;
  replay?: string;
} {
  if (replay !== undefined && (seed ?? schedules) !== undefined)
    throw new UserError('--replay runs one schedule, so it takes no --seed or --schedules.');
  return {
    seed: seed === undefined ? undefined : wholeNumber('seed', seed, SEEDS),
    schedules: schedules === undefined ? undefined : wholeNumber('schedules', schedules, SCHEDULES),
    replay,
  };
}

/** The guest shell commands that the flags ask for, if they ask for any. */
export function scriptOf(flags: { exec?: string } & Record<string, unknown>): string | undefined {
  const letters = CLIENT_FLAGS.map(({ flag }) => (flags[flag] ? flag : '')).join('');
  if (!letters) return flags.exec;
  if (flags.exec === undefined) return `kfetch -${letters}`;
  throw new UserError(
    `--exec runs instead of the client. Put the flags inside: --exec 'kfetch -${letters}'`,
  );
}
