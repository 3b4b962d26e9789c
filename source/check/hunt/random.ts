import { createHash } from 'node:crypto';

/** Gives whole numbers below a limit. The same seed gives the same numbers everywhere. */
export type Random = (limit: number) => number;

export function seededRandom(seed: string): Random {
  let count = 0;
  return (limit) =>
    createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32LE() % limit;
}
