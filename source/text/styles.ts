import type { Span } from './line.js';

/** False when `NO_COLOR` is set to anything but the empty string, as no-color.org has it. */
export function wantsColour(): boolean {
  return !process.env.NO_COLOR;
}

/** The terminal's own sixteen colours, so that light and dark themes both work. */
export const STYLES = {
  bold: '1',
  dim: '2',
  red: '31',
  green: '32',
  yellow: '33',
  blue: '34',
  magenta: '35',
  cyan: '36',
  key: '1;36',
  alarm: '1;31',
  selected: '7',
} as const;

export type StyleName = keyof typeof STYLES;

/** Such as `paint.red('failed')`. */
export const paint = Object.fromEntries(
  Object.entries(STYLES).map(([name, style]) => [name, (text: string): Span => ({ text, style })]),
) as Readonly<Record<StyleName, (text: string) => Span>>;
