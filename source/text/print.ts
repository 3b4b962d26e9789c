import { type Line, toAnsi } from './line.js';
import { wantsColour } from './wants-colour.js';

/** Off a terminal, no line wraps. */
const UNWRAPPED = 10_000;

export const outputWidth = (): number => process.stdout.columns || UNWRAPPED;

export function print(lines: readonly Line[]): void {
  const colour = wantsColour() && process.stdout.isTTY;
  process.stdout.write(lines.map((line) => `${toAnsi(line, colour).trimEnd()}\n`).join(''));
}
