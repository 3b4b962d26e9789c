/** `KFETCH_TUI_SEEDS=100 npx vitest run test/machine` searches much further than the default. */
export function seeds(count: number) {
  return Array.from({ length: count * Number(process.env.KFETCH_TUI_SEEDS ?? 1) }, (_, n) => n + 1);
}

/** A seeded source of choices: a counter passed through MurmurHash3's finaliser. */
export class Random {
  private counter: number;

  constructor(seed: number) {
    this.counter = Math.imul(seed, 0x2545f491);
  }

  word() {
    let bits = (this.counter = (this.counter + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  }

  below(limit: number) {
    return this.word() % limit;
  }

  between(least: number, greatest: number) {
    return least + this.below(greatest - least + 1);
  }

  oneIn(count: number) {
    return this.below(count) === 0;
  }

  bits(count: number) {
    return BigInt.asUintN(count, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.below(items.length)]!;
  }

  /** Runs one of the choices. */
  either<Result>(...choices: (() => Result)[]) {
    return this.pick(choices)();
  }

  /** Deals every item once before any comes again. */
  deck<Item>(items: readonly Item[]) {
    const left: Item[] = [];
    return () => {
      if (left.length === 0) left.push(...items);
      return left.splice(this.below(left.length), 1)[0]!;
    };
  }
}
