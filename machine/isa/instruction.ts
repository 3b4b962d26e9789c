import type { Hart } from '../hart.js';
import type { Code } from '../wasm/code.js';
import type { Datapath } from './datapath.js';
import type { Field } from './field.js';

export type Fast = (d: Datapath) => Code;
/** Returns `false` if the instruction is illegal in the hart's present state. */
export type Slow = (hart: Hart, word: number) => boolean | void;

export type Behaviour =
  /** `fast` runs as WebAssembly. `slow` runs where there is no `fast`, or where that gives up. */
  | { readonly flow: 'next'; readonly fast?: Fast; readonly slow?: Slow }
  /** Goes to `pc + immB` if the `i32` condition holds. */
  | { readonly flow: 'branch'; readonly condition: Fast }
  /** Links `rd` and goes to `pc + immJ`. */
  | { readonly flow: 'jump' }
  /** Links `rd` and goes to a computed address. */
  | { readonly flow: 'indirect'; readonly target: Fast };

/** An encoding: a word is this instruction if `(word & mask) === match`. */
export interface Encoding {
  readonly mnemonic: string;
  /** In the order of the assembly language. */
  readonly operands: readonly Field[];
  readonly match: number;
  readonly mask: number;
}

export interface Instruction extends Encoding {
  readonly behaviour: Behaviour;
}

export function defineEncoding(
  mnemonic: string,
  match: number,
  operands: readonly Field[],
): Encoding {
  return { mnemonic, operands, match, mask: ~operands.reduce((all, { mask }) => all | mask, 0) };
}

export function define(
  mnemonic: string,
  match: number,
  operands: readonly Field[],
  behaviour: Behaviour,
): Instruction {
  return { ...defineEncoding(mnemonic, match, operands), behaviour };
}

export const plain = (fast?: Fast, slow?: Slow): Behaviour => ({ flow: 'next', fast, slow });

export function encodeWith(
  { mnemonic, operands, match }: Encoding,
  values: readonly number[],
): number {
  if (values.length > operands.length) throw new RangeError(`${mnemonic} has too many operands`);
  return operands.reduce((word, field, index) => {
    const value = values[index] ?? field.options.otherwise;
    if (value === undefined) throw new RangeError(`${mnemonic} has too few operands`);
    return word | field.encode(value);
  }, match);
}
