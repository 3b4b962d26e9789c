/** Reads the text of `/proc/kallsyms`, whose lines are like `ffffffff80012345 T name`. */

const ADDRESS_DIGITS = 16;
const NAME_COLUMN = ADDRESS_DIGITS + 3;

const addressIn = (kallsyms: string, lineStart: number): number =>
  Number(BigInt.asIntN(64, BigInt(`0x${kallsyms.slice(lineStart, lineStart + ADDRESS_DIGITS)}`)));

/** Where the line with this character starts. */
const lineAround = (text: string, index: number): number => text.lastIndexOf('\n', index - 1) + 1;

interface Symbols {
  readonly kallsyms: string;
}

/** The address of a kernel function. */
export function addressOf({ kallsyms }: Symbols, name: string): number | undefined {
  const end = kallsyms.indexOf(` ${name}\n`);
  return end < 0 ? undefined : addressIn(kallsyms, lineAround(kallsyms, end));
}

/** The kernel function that holds an address. The lines are in order, so the text is bisected. */
export function functionAt({ kallsyms }: Symbols, address: number): string | undefined {
  let line: number | undefined;
  let [low, high] = [0, kallsyms.length];
  while (low < high) {
    const start = lineAround(kallsyms, (low + high) >> 1);
    if (addressIn(kallsyms, start) > address) {
      high = start;
    } else {
      line = start;
      low = kallsyms.indexOf('\n', start) + 1 || kallsyms.length;
    }
  }
  if (line === undefined || low === kallsyms.length) return undefined;
  // Labels such as `__sched_text_start` are listed after the function at the same address.
  const digits = kallsyms.slice(line, line + ADDRESS_DIGITS);
  while (line > 0 && kallsyms.startsWith(digits, lineAround(kallsyms, line - 1)))
    line = lineAround(kallsyms, line - 1);
  const isCode = /[tw]/i.test(kallsyms.charAt(line + ADDRESS_DIGITS + 1));
  const name = kallsyms.slice(line + NAME_COLUMN, kallsyms.indexOf('\n', line));
  // GCC's copies of a function have names such as `name.constprop.0`.
  return isCode ? name.split('.')[0] : undefined;
}
