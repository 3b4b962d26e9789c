/**
 * A word of a command, before it is expanded. Its quotes are gone: a character that was quoted, and
 * would otherwise be special in a pattern, stands after a backslash.
 */
export type Word = string;

/** Stands in a word for `$?`. No argument can hold a NUL, so it is never mistaken for text. */
export const LAST_STATUS = '\0';

/** The word that means just this text. */
export function quoted(text: string): Word {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}

/** The text of a word that is not taken as a pattern. */
export function textOf(word: Word): string {
  return word.replace(/\\(.)/gs, '$1');
}
