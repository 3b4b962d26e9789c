import type { Program } from '../../guest/program.js';
import { lstat, readFolder } from '../files.js';
import { orElse } from '../system-calls.js';
import { textOf, type Word } from './tokens.js';

/** `*`, or a test of one character. */
type Piece = '*' | ((character: string) => boolean);

const PIECE = /\[([!^]?)(\]?(?:\\.|[^\]\\])*)\]|\\.|./gsu;
const RANGE = /\\?(.)(?:-\\?(.))?/gsu;

function pieceOf([text, negation, set]: RegExpMatchArray): Piece {
  if (text === '*') return text;
  if (text === '?') return () => true;
  if (set === undefined) return (character) => character === textOf(text);
  const ranges = [...set.matchAll(RANGE)];
  return (character) =>
    ranges.some(([, first = '', last = first]) => first <= character && character <= last) ===
    !negation;
}

const isPattern = (word: Word): boolean =>
  [...word.matchAll(PIECE)].some(([text, , set]) => text === '*' || text === '?' || set);

/** Goes back only to the last `*`, so the time is at most the product of the two lengths. */
function matches(pattern: Word, name: string): boolean {
  const pieces = [...pattern.matchAll(PIECE)].map(pieceOf);
  const characters = [...name];
  let star: { piece: number; character: number } | undefined;
  let next = 0;
  for (let index = 0; index < characters.length;) {
    const piece = pieces[next++];
    if (piece === '*') star = { piece: next, character: index };
    else if (piece?.(characters[index]!)) index++;
    else if (star) [next, index] = [star.piece, ++star.character];
    else return false;
  }
  return pieces.slice(next).every((piece) => piece === '*');
}

/** `folder` is empty or ends with a slash. */
function* pathsBelow(folder: string, [step = '', ...rest]: readonly Word[]): Program<string[]> {
  let names = [textOf(step)];
  if (isPattern(step)) {
    names = (yield* orElse(readFolder(folder || '.'), []))
      .map(({ name }) => name)
      .filter((name) => matches(step, name) && (!name.startsWith('.') || step.startsWith('.')));
  } else if (rest.length === 0) {
    if (!(yield* orElse(lstat(folder + textOf(step)), undefined))) return [];
  }
  if (rest.length === 0) return names.map((name) => folder + name);
  const found: string[][] = [];
  for (const name of names) found.push(yield* pathsBelow(`${folder}${name}/`, rest));
  return found.flat();
}

/** The paths that a word matches, in order, or else its text. */
export function* glob(word: Word): Program<string[]> {
  const paths = isPattern(word) ? yield* pathsBelow('', word.split('/')) : [];
  return paths.length > 0 ? paths : [textOf(word)];
}
