import { packageRoot } from '../../kernel/host/package-root.js';
import { filterControls } from './control-filter.js';
import { type Line, toAnsi, UNWRAPPED } from './line.js';
import { wantsColour } from './styles.js';

/** What the user types to run this program, for the commands that we suggest. */
export function commandName(env: NodeJS.ProcessEnv = process.env): string {
  const isOwnScript =
    env.npm_lifecycle_event === 'start' && env.npm_config_local_prefix === packageRoot;
  if (isOwnScript) return 'npm start --';
  return env.npm_command === 'exec' ? 'npx kfetch-tui' : 'kfetch-tui';
}

/** Off a terminal, no line wraps. */
export const outputWidth = (): number => process.stdout.columns || UNWRAPPED;

export function print(lines: readonly Line[], stream: NodeJS.WriteStream = process.stdout): void {
  const colour = wantsColour() && stream.isTTY;
  stream.write(lines.map((line) => `${toAnsi(line, colour).trimEnd()}\n`).join(''));
}

/** Prints to standard error, for text that is not part of the result. */
export const printAside = (lines: readonly Line[]): void => print(lines, process.stderr);

/** Prints notes to standard error. They may quote file names, so control codes are removed. */
export function printNotes(notes: readonly string[] = []): void {
  for (const note of notes) process.stderr.write(`${filterControls(note, false)}\n`);
}
