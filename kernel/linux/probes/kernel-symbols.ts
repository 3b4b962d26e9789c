/** Reads the text of `/proc/kallsyms`, whose lines are like `ffffffff80012345 T name`. */

const ADDRESS_DIGITS = 16;
const NAME_COLUMN = ADDRESS_DIGITS + 3;

const addressIn = (kallsyms: string, lineStart: number): number =>
  Number(BigInt.asIntN(64, BigInt(`0x${kallsyms.slice(lineStart, lineStart + ADDRESS_DIGITS)}`)));

interface Symbols {
  readonly kallsyms: string;
}

/** The address of a kernel function. */
export function addressOf({ kallsyms }: Symbols, name: string): number | undefined {
  const end = kallsyms.indexOf(` ${name}\n`);
  return end < 0 ? undefined : addressIn(kallsyms, kallsyms.lastIndexOf('\n', end) + 1);
}

/** The kernel function that holds an address. The lines are in order, so the text is bisected. */
export function functionAt({ kallsyms }: Symbols, address: number): string | undefined {
  let line: number | undefined;
  let [low, high] = [0, kallsyms.length];
  while (low < high) {
    const start = kallsyms.lastIndexOf('\n', ((low + high) >> 1) - 1) + 1;
    if (addressIn(kallsyms, start) > address) {
      high = start;
    } else {
      line = start;
      low = kallsyms.indexOf('\n', start) + 1 || kallsyms.length;
    }
  }
  if (line === undefined || low === kallsyms.length) return undefined;
  const isCode = /[tw]/i.test(kallsyms.charAt(line + ADDRESS_DIGITS + 1));
  // GCC's copies of a function have names such as `name.constprop.0`.
  return isCode ? kallsyms.slice(line + NAME_COLUMN, low - 1).split('.')[0] : undefined;
}
