import type { Code } from '../wasm/code.js';
import { Field } from './field.js';
import type { Instruction } from './instruction.js';
import { instructions } from './table.js';

/** Opcode, funct3 and funct7, which settle most instructions and leave few candidates for the rest. */
const key = new Field({ 31: '14:8', 14: '7:5', 6: '4:0' });

/** Lists of candidates in table order. Case 0 has none. */
export const cases: Instruction[][] = [[]];
export const caseOfKey = new Uint16Array(1 << 15);

for (const instruction of instructions) {
  const fixed = key.decode(instruction.match);
  const free = key.decode(~instruction.mask);
  const extended = new Map<number, number>();
  // Visits every subset of the free bits.
  for (let subset = free, more = true; more; more = subset !== 0, subset = (subset - 1) & free) {
    const before = caseOfKey[fixed | subset]!;
    if (!extended.has(before))
      extended.set(before, cases.push([...cases[before]!, instruction]) - 1);
    caseOfKey[fixed | subset] = extended.get(before)!;
  }
}

export const keyCode = (word: Code): Code => key.decodeCode(word);

/** Whether the key alone settles that a word is this instruction. */
export const isSettledByKey = ({ mask }: Instruction): boolean => (mask & ~(key.mask | 3)) === 0;

/** The row for a 32-bit instruction. */
export function decode(word: number): Instruction | undefined {
  for (const candidate of cases[caseOfKey[key.decode(word)]!]!) {
    if ((word & candidate.mask) === candidate.match) return candidate;
  }
  return undefined;
}
