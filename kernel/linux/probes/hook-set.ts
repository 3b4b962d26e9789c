import type { Hook, Hooks } from '../../../machine/hooks.js';

/** Hooks that are switched off and on together, as a checkpoint takes their module away and back. */
export class HookSet {
  /** Each with its removal, while it is on. */
  private readonly entries = new Set<{ address: number; hook: Hook; remove?: () => void }>();
  private isOn = true;

  constructor(private readonly hooks: Hooks) {}

  add(address: number, hook: Hook): void {
    const remove = this.isOn ? this.hooks.add(address, hook) : undefined;
    this.entries.add({ address, hook, remove });
  }

  switchTo(on: boolean): void {
    if (on === this.isOn) return;
    this.isOn = on;
    for (const entry of this.entries) {
      entry.remove?.();
      entry.remove = on ? this.hooks.add(entry.address, entry.hook) : undefined;
    }
  }

  /** Removes for good the hooks from `start` up to `end`. */
  dropRange(start: number, end: number): void {
    for (const entry of this.entries) {
      if (entry.address < start || entry.address >= end) continue;
      entry.remove?.();
      this.entries.delete(entry);
    }
  }
}
