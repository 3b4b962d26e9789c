/** The one instruction table, from which the decoder, the interpreter, the translator and the assembler work. */
import { atomic } from './atomic.js';
import { baseInteger } from './base-integer.js';
import { bitManipulation } from './bit-manipulation.js';
import { float } from './float.js';
import { encodeWith, type Instruction } from './instruction.js';
import { multiply } from './multiply.js';
import { system } from './system.js';
import { zicsr } from './zicsr.js';

/** Where two rows match a word, the earlier one holds. */
export const instructions: readonly Instruction[] = [
  ...baseInteger,
  ...multiply,
  ...bitManipulation,
  ...atomic,
  ...float,
  ...system,
  ...zicsr,
];

const instructionsByMnemonic: ReadonlyMap<string, Instruction> = new Map(
  instructions.map((instruction) => [instruction.mnemonic, instruction]),
);

export function encode(mnemonic: string, ...values: number[]): number {
  const instruction = instructionsByMnemonic.get(mnemonic);
  if (!instruction) throw new RangeError(`${mnemonic} is no instruction`);
  return encodeWith(instruction, values);
}
