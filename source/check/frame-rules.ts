/** When the parts that every block has are right: the hostname, its rule and the logo. */
import type { Block } from './block.js';
import { quote } from './quote.js';

const LOGO = ['.-.', '(.. |', '<>  |', '/ --- \\', '( |   | )', '|\\\\_)__(_//|', '<__)------(__>'];

const squeezed = (text: string): string => text.replace(/\s/g, '');

/** What a row has to say beside the logo. */
function textOf(row: string): string {
  const piece = LOGO.find((each) => row.trimStart().startsWith(each)) ?? '';
  return row.trimStart().slice(piece.length).trim();
}

/** The hostname may stand above, beside or below the logo, with the rule on the next row of text. */
export function faultInHeading({ rows }: Block, hostname: string): string | undefined {
  const texts = rows.map(textOf).filter(Boolean);
  const row = texts.findIndex((text) => ` ${text} `.includes(` ${hostname.trim()} `));
  if (row < 0) {
    const [first] = texts;
    return `expected the hostname ${quote(hostname)}, but saw ${first ? quote(first) : 'no text'}`;
  }
  const dashes = /(?:^|\s)(-+)$/.exec(texts[row + 1] ?? '')?.[1]?.length;
  // A driver counts bytes, unless it takes the trouble to count letters.
  if (dashes === Buffer.byteLength(hostname) || dashes === [...hostname].length) return undefined;
  return `expected a rule of ${Buffer.byteLength(hostname)} dashes under ${quote(hostname)}, but saw ${dashes ?? 'none'}`;
}

/** The first row of the logo that the block lacks. Spacing is the author's choice. */
export function missingLogoRow({ rows }: Block): string | undefined {
  let next = 0;
  return LOGO.find((piece) => {
    next = 1 + rows.findIndex((row, at) => at >= next && squeezed(row).includes(squeezed(piece)));
    return next === 0;
  });
}
