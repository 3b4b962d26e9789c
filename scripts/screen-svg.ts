/** Draws a terminal's screen as SVG. Lines and blocks are shapes, so that no font can part them. */
import type { IBufferCell, Terminal } from '@xterm/headless';

const CELL = { width: 9, height: 20 };
const MARGIN = 14;
const BASELINE = 15;
const BACKGROUND = '#14171c';
const FOREGROUND = '#d8dee9';
const DIM = '#7b8494';
const PALETTE = [
  '#3b4252',
  '#f07178',
  '#98d982',
  '#ffcb6b',
  '#82aaff',
  '#c792ea',
  '#6fd3e8',
  FOREGROUND,
];
const FONTS = "ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace";

/** Paths within a cell. */
const STROKES: Record<string, string> = {
  '─': 'm0 10h9',
  '│': 'm4.5 0v20',
  '╭': 'm9 10q-4.5 0 -4.5 5v5',
  '╮': 'm0 10q4.5 0 4.5 5v5',
  '╰': 'm9 10q-4.5 0 -4.5 -5v-5',
  '╯': 'm0 10q4.5 0 4.5 -5v-5',
};
const RISING_BLOCKS = '▁▂▃▄▅▆▇█';
const WIDENING_BLOCKS = '▏▎▍▌▋▊▉';

function colourOf(cell: IBufferCell): string {
  if (cell.isFgPalette()) return PALETTE[cell.getFgColor() % PALETTE.length] ?? FOREGROUND;
  return cell.isDim() ? DIM : FOREGROUND;
}

/** A gap above and below keeps the bars of neighbouring rows apart. */
function blockPath(character: string): string | undefined {
  const rise = RISING_BLOCKS.indexOf(character) + 1;
  const spread = WIDENING_BLOCKS.indexOf(character) + 1;
  if (!rise && !spread) return undefined;
  const width = (CELL.width * (spread || 8)) / 8;
  return `m0 ${CELL.height - 2}h${width}v${(-(CELL.height - 4) * (rise || 8)) / 8}h${-width}z`;
}

function escapeXml(text: string): string {
  return text.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function screenSvg(terminal: Terminal, title: string): string {
  /** Path data, by the attributes that it is drawn with. */
  const paths = new Map<string, string>();
  const texts: string[] = [];
  for (let row = 0; row < terminal.rows; row++) {
    const words: { x: number; style: string; text: string }[] = [];
    const y = MARGIN + row * CELL.height;
    for (let column = 0; column < terminal.cols; column++) {
      const cell = terminal.buffer.active.getLine(row)?.getCell(column);
      const character = cell?.getChars().trim();
      if (!cell || !character) continue;
      const x = MARGIN + column * CELL.width;
      const colour = colourOf(cell);
      const shape = STROKES[character] ?? blockPath(character);
      if (shape) {
        const style = STROKES[character] ? `fill="none" stroke="${colour}"` : `fill="${colour}"`;
        paths.set(style, `${paths.get(style) ?? ''}M${x} ${y}${shape}`);
      } else {
        const style = `fill="${colour}"${cell.isBold() ? ' font-weight="bold"' : ''}`;
        const word = words.at(-1);
        const goesOn = word?.style === style && word.x + word.text.length * CELL.width === x;
        if (goesOn) word.text += character;
        else words.push({ x, style, text: character });
      }
    }
    for (const { x, style, text } of words) {
      const place = `x="${x}" y="${y + BASELINE}" textLength="${text.length * CELL.width}"`;
      texts.push(`<text ${place} ${style}>${escapeXml(text)}</text>`);
    }
  }
  const width = terminal.cols * CELL.width + 2 * MARGIN;
  const height = terminal.rows * CELL.height + 2 * MARGIN;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="${FONTS}" font-size="15">`,
    `<title>${escapeXml(title)}</title>`,
    `<rect width="${width}" height="${height}" rx="8" fill="${BACKGROUND}"/>`,
    ...[...paths].map(([style, data]) => `<path ${style} d="${data}"/>`),
    ...texts,
    '</svg>\n',
  ].join('\n');
}
