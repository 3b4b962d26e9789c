import type { Hart } from './hart.js';
import { HOOK_FILTER, HOOK_FILTER_ENTRIES } from './layout.js';
import type { Memory } from './memory.js';

/**
 * Runs before the instruction at its address. It may change the hart's registers. If it makes the
 * hart jump or trap, that takes the place of the instruction.
 */
export type Hook = (hart: Hart) => void;

const filterOffset = (address: number): number =>
  HOOK_FILTER + ((address >> 1) & (HOOK_FILTER_ENTRIES - 1));

/** Hooks on virtual addresses, in any address space. One that only looks leaves the run unchanged. */
export class Hooks {
  private readonly hooks = new Map<number, readonly Hook[]>();

  constructor(
    private readonly memory: Memory,
    private readonly dropTranslations: (address: number) => void,
  ) {}

  /** Returns a function that removes the hook. */
  add(address: number, hook: Hook): () => void {
    if (!this.hooks.has(address)) this.dropTranslations(address);
    // One function may be added twice, and each addition is removed on its own.
    const added: Hook = (hart) => hook(hart);
    this.hooks.set(address, [...(this.hooks.get(address) ?? []), added]);
    this.memory.bytes[filterOffset(address)] = 1;
    return () => this.remove(address, added);
  }

  at(address: number): readonly Hook[] | undefined {
    return this.hooks.get(address);
  }

  private remove(address: number, hook: Hook): void {
    const rest = this.hooks.get(address)?.filter((other) => other !== hook) ?? [];
    if (rest.length > 0) this.hooks.set(address, rest);
    else this.hooks.delete(address);
    const offset = filterOffset(address);
    this.memory.bytes[offset] = Number(
      [...this.hooks.keys()].some((other) => filterOffset(other) === offset),
    );
  }
}
