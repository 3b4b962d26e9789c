/** A line that is being typed, and the edits of a shell's prompt. */
import { filterControls } from './control-filter.js';

/** A sysfs attribute takes no more than a page. */
const LONGEST_LINE = 4095;

/** The cursor stands between the two parts. */
export interface EditedLine {
  readonly before: string;
  readonly after: string;
}

export const EMPTY_LINE: EditedLine = { before: '', after: '' };

export const textOf = ({ before, after }: EditedLine): string => before + after;

/** What each motion passes over. A character takes its combining marks with it. */
const BACKWARD = { left: /\P{M}?\p{M}*$/u, 'word-left': /\S*\s*$/, start: /^.*$/ } as const;
const FORWARD = { right: /^\P{M}?\p{M}*/u, 'word-right': /^\s*\S*/, end: /^.*$/ } as const;

export type Motion = keyof typeof BACKWARD | keyof typeof FORWARD;

export type Edit =
  { readonly insert: string } | { readonly move: Motion } | { readonly erase: Motion };

const isBackward = (motion: Motion): motion is keyof typeof BACKWARD => motion in BACKWARD;

export function applyEdit(line: EditedLine, edit: Edit): EditedLine {
  const { before, after } = line;
  if ('insert' in edit) {
    const text = filterControls(edit.insert, false).replace(/[\t\n]/g, ' ');
    return textOf(line).length + text.length > LONGEST_LINE
      ? line
      : { before: before + text, after };
  }
  const motion = 'move' in edit ? edit.move : edit.erase;
  const passed =
    (isBackward(motion) ? BACKWARD[motion].exec(before) : FORWARD[motion].exec(after))?.[0] ?? '';
  const kept = 'move' in edit ? passed : '';
  return isBackward(motion)
    ? { before: before.slice(0, before.length - passed.length), after: kept + after }
    : { before: before + kept, after: after.slice(passed.length) };
}
