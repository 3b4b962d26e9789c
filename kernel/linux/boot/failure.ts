/** Says why a kernel did not come up, and what to do about it. */
import { GuestError, type LogLine } from '../../guest/index.js';
import { UserError } from '../../host/user-error.js';

const LAST_LINES = 12;
const WARNING_LEVEL = 4;
/** A stack dump would push the reason out of the last lines. */
const DUMP = /^\[<|^ ?(epc|ra|gp|t1|s1|a2|a5|s2|s5|s8|s11|t5) ?: |^status: |^Call Trace:/;

/** The memory that a kernel has left after it has set up its page tables, and the least it needs. */
const AVAILABLE = /^Memory: (\d+)K\/\d+K available/;
const MIN_KILOBYTES = 8192;
const TOO_LITTLE = 'The guest has too little memory for this kernel. Raise --memory.';
const NEEDS = 'The kernel needs';

/** A step of the boot failed in a way that only missing kernel options explain. */
export class MissingOptionsError extends GuestError {
  constructor(
    message: string,
    readonly options: string,
  ) {
    super('stopped', message);
  }
}

/** What Linux says, and the advice for it. These causes come first, as any step may fail from them. */
const ROOT_CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /Out of memory|deadlocked on memory|failed: write error|(Failed to|Cannot) allocate|allocation fail/i,
    TOO_LITTLE,
  ],
  [/Unable to mount root fs/, `${NEEDS} CONFIG_BLK_DEV_INITRD, and no rdinit= in --append.`],
  [/No working init found/, `${NEEDS} CONFIG_BINFMT_ELF, and no rdinit= in --append.`],
];

const OTHER_ISA = 'The board has RV64GC alone. Build the kernel for no other extension.';
const SILENT = `It printed nothing. The Image is damaged, or lacks CONFIG_SERIAL_8250_CONSOLE.`;
const OTHERWISE = "Check --append, and that the same Image boots on QEMU's virt board.";

function adviceFor(error: GuestError, log: readonly LogLine[]): string {
  if (log.some(({ text }) => Number(AVAILABLE.exec(text)?.[1]) < MIN_KILOBYTES)) return TOO_LITTLE;
  const warnings = log.filter(({ level }) => level <= WARNING_LEVEL).map(({ text }) => text);
  // The message may quote a panic or an error number of the kernel's.
  const evidence = [error.message, ...warnings].join('\n');
  const cause = ROOT_CAUSES.find(([sign]) => sign.test(evidence));
  if (cause) return cause[1];
  if (error instanceof MissingOptionsError) return `${NEEDS} ${error.options}.`;
  return /illegal instruction/i.test(evidence) ? OTHER_ISA : OTHERWISE;
}

export function explainBootFailure(error: GuestError, log: readonly LogLine[]): UserError {
  const headline = `Linux did not boot: ${error.message}`;
  if (log.length === 0) return new UserError(`${headline}\n${SILENT}`);
  const lines = log.flatMap(({ text }) => (DUMP.test(text) ? [] : `  ${text}`)).slice(-LAST_LINES);
  return new UserError(
    [headline, 'Its last lines were:', ...lines, adviceFor(error, log)].join('\n'),
  );
}
