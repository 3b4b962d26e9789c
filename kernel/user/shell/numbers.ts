import { CommandError } from './command.js';

const MULTIPLIERS: Readonly<Record<string, number>> = {
  '': 1,
  c: 1,
  w: 2,
  b: 512,
  k: 2 ** 10,
  K: 2 ** 10,
  m: 2 ** 20,
  M: 2 ** 20,
  G: 2 ** 30,
  kB: 1e3,
  MB: 1e6,
  GB: 1e9,
};

/** A whole number, decimal or after `0x`, with one of `dd`'s suffixes such as `k`. */
export function parseCount(text: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const [, digits, suffix = ''] = /^(0x[\da-fA-F]+|\d+)([kMG]B|[cwbkKmMG])?$/.exec(text) ?? [];
  if (digits === undefined) throw new CommandError(`invalid number '${text}'`);
  const count = Number(digits) * MULTIPLIERS[suffix]!;
  if (count >= least && count <= most) return count;
  throw new CommandError(`number ${text} is not in ${least}..${most} range`);
}

/** Such as `512`, `4.0K` or `970.2M`. */
export function humanSize(bytes: number): string {
  const power = Math.floor(Math.log2(bytes) / 10);
  return power > 0 ? `${(bytes / 1024 ** power).toFixed(1)}${' KMGTPE'[power]}` : String(bytes);
}
