import { UserError } from '../../kernel/host/user-error.js';

/** The `index`th of `count` parts of a batch, from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export function parseShard(value: string): Shard {
  const [index = 0, count = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(value)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new UserError(`--shard takes i/n with i from 1 to n, such as 2/4, not "${value}".`);
}

/**
 * The arguments of one shard, in their own order. They are dealt out in the order of their names,
 * since shells in different locales expand the same pattern in different orders.
 */
export function shardOf(names: readonly string[], { index, count }: Shard): string[] {
  const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
  const ranked = [...names.keys()].sort((a, b) => compare(names[a]!, names[b]!));
  const ours = new Set(ranked.filter((_, rank) => rank % count === index - 1));
  return names.filter((_, place) => ours.has(place));
}
