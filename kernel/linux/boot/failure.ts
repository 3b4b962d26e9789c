/** Says why a kernel did not come up, and what to do about it. */
import type { LogLine } from '../../guest/index.js';
import { UserError } from '../../host/user-error.js';

const LAST_LINES = 12;
const WARNING_LEVEL = 4;
/** A stack dump would push the reason out of the last lines. */
const DUMP = /^\[<|^ ?(epc|ra|gp|t1|s1|a2|a5|s2|s5|s8|s11|t5) ?: |^status: |^Call Trace:/;

/** What a kernel has left for itself once it has set up its page tables. Below this it starves. */
const AVAILABLE = /^Memory: (\d+)K\/\d+K available/;
const LEAST_KILOBYTES = 8192;
const TOO_LITTLE = 'The guest has too little memory for this kernel. Raise --memory.';
const NEEDS = 'The kernel needs';

/** The first that matches the log or the reason counts. */
const CURES: readonly (readonly [RegExp, string])[] = [
  [
    /Out of memory|deadlocked on memory|failed: write error|(Failed to|Cannot) allocate|allocation fail/i,
    TOO_LITTLE,
  ],
  [/Unable to mount root fs/, `${NEEDS} CONFIG_BLK_DEV_INITRD, and no rdinit= in --append.`],
  [/No working init found/, `${NEEDS} CONFIG_BINFMT_ELF, and no rdinit= in --append.`],
  [/cannot mount/, `${NEEDS} CONFIG_DEVTMPFS, CONFIG_PROC_FS and CONFIG_SYSFS.`],
  [/ttyS1/, `${NEEDS} CONFIG_SERIAL_OF_PLATFORM, and CONFIG_SERIAL_8250_RUNTIME_UARTS=2 or more.`],
  [/kallsyms/, `${NEEDS} CONFIG_KALLSYMS.`],
  [/task_struct/, `${NEEDS} CONFIG_FRAME_POINTER, and no CONFIG_RANDSTRUCT.`],
  [/illegal instruction/i, 'The board has RV64GC alone. Build the kernel for no other extension.'],
];

const SILENT = `It printed nothing. The Image is damaged, or lacks CONFIG_SERIAL_8250_CONSOLE.`;
const OTHERWISE = "Check --append, and that the same Image boots on QEMU's virt board.";

export function explainBootFailure(reason: string, log: readonly LogLine[]): UserError {
  const headline = `Linux did not boot: ${reason}`;
  if (log.length === 0) return new UserError(`${headline}\n${SILENT}`);
  const texts = log.map(({ text }) => text).filter((text) => !DUMP.test(text));
  const trouble = log.filter(({ level }) => level <= WARNING_LEVEL).map(({ text }) => text);
  const evidence = [reason, ...trouble].join('\n');
  const isStarved = texts.some((text) => Number(AVAILABLE.exec(text)?.[1]) < LEAST_KILOBYTES);
  const cure = isStarved ? TOO_LITTLE : CURES.find(([sign]) => sign.test(evidence))?.[1];
  const lines = texts.slice(-LAST_LINES).map((text) => `  ${text}`);
  return new UserError([headline, 'Its last lines were:', ...lines, cure ?? OTHERWISE].join('\n'));
}
