/** When the parts that every block has are right: the hostname, its rule and the logo. */
import { quote } from '../text/foreign-text.js';
import type { Block } from './block.js';

const LOGO = ['.-.', '(.. |', '<>  |', '/ --- \\', '( |   | )', '|\\\\_)__(_//|', '<__)------(__>'];
const LETTER_OR_DIGIT = /[\p{L}\p{N}\uFFFD]/u;

const squeezed = (text: string): string => text.replace(/\s/g, '');

/** What a row has to say beside the course's logo. Tabs and runs of spaces become one space. */
function textOf(row: string): string {
  const [start, end] = [row.trimStart(), row.trimEnd()];
  const piece = LOGO.find((each) => start.startsWith(each) || end.endsWith(`  ${each}`)) ?? '';
  return row.replace(piece, '').trim().replace(/\s+/g, ' ');
}

/** The name may touch a picture on its left, but nothing may follow it without a space. */
function hasHostname(text: string, hostname: string): boolean {
  const [before, ...after] = `${text} `.split(`${hostname.trim().replace(/\s+/g, ' ')} `);
  return after.length > 0 && !LETTER_OR_DIGIT.test(before!.slice(-1));
}

/** The texts that are neither a field, the hostname, nor a picture. */
export const unexplainedTexts = ({ otherRows }: Block, hostname: string): string[] =>
  otherRows
    .map(textOf)
    .filter((text) => LETTER_OR_DIGIT.test(text) && !hasHostname(text, hostname));

/** The hostname may stand above, beside or below the logo, with the rule on the next row of text. */
export function faultInHeading(block: Block, hostname: string): string | undefined {
  const texts = block.rows.map(textOf).filter(Boolean);
  const runsUnder = texts.flatMap((text, row) =>
    hasHostname(text, hostname) ? [texts[row + 1]?.match(/-+(?=\s|$)/g) ?? []] : [],
  );
  if (runsUnder.length === 0) {
    const seen = unexplainedTexts(block, hostname)[0] ?? texts[0];
    return `expected the hostname ${quote(hostname)}, but saw ${seen ? quote(seen) : 'no text'}`;
  }
  const lengths = runsUnder.flat().map((run) => run.length);
  const bytes = Buffer.byteLength(hostname);
  // A driver counts bytes, unless it takes the trouble to count letters.
  if (lengths.includes(bytes) || lengths.includes([...hostname].length)) return undefined;
  const next = texts[texts.findIndex((text) => hasHostname(text, hostname)) + 1];
  const seen = lengths.length > 0 ? Math.max(...lengths) : next ? quote(next) : 'none';
  return `expected a rule of ${bytes} dashes under ${quote(hostname)}, but saw ${seen}`;
}

/** How the logo differs from the course's, as in `lacks its row ".-."`. Spacing is the author's choice. */
export function changeInLogo({ rows, otherRows }: Block, hostname: string): string | undefined {
  const has = (row: string, piece: string): boolean => squeezed(row).includes(squeezed(piece));
  let next = 0;
  const missing = LOGO.find((piece) => {
    next = 1 + rows.findIndex((row, at) => at >= next && has(row, piece));
    return next === 0;
  });
  if (missing) return `lacks its row ${quote(missing)}`;
  const added = otherRows
    .filter((row) => !LOGO.some((piece) => has(row, piece)))
    .map((row) =>
      row
        .replace(hostname, '')
        .replace(/[-=_]+\s*$/, '')
        .trim(),
    )
    .find((picture) => picture && !LETTER_OR_DIGIT.test(picture));
  return added && `has a row of its own, ${quote(added)},`;
}
