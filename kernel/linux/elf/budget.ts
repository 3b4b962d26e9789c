import { damaged } from './byte-reader.js';

/** A step is about one byte read. All of them take about a second. */
const MAX_STEPS = 20_000_000;
/** An ordinary query takes fewer, so undamaged debug information never runs out of steps. */
const STEPS_PER_QUERY = 50_000;
const MAX_BYTES = 256 << 20;
/** Roughly what V8 needs for a small object and a reference to it. */
export const OBJECT_BYTES = 64;

/**
 * The time and memory that one module's debug information may cost. DWARF refers to itself, so a
 * small file can describe any amount of work, and its size is no bound.
 */
export class Budget {
  private steps = MAX_STEPS;
  private bytes = MAX_BYTES;

  /** Once true, it stays so. */
  get isSpent(): boolean {
    return this.steps < 0 || this.bytes < 0;
  }

  startQuery(): void {
    if (!this.isSpent) this.steps = Math.min(this.steps + STEPS_PER_QUERY, MAX_STEPS);
  }

  step(count: number): void {
    if ((this.steps -= count) < 0) throw damaged('its debug information takes too long to read');
  }

  /** To be called before the memory is taken. */
  keep(bytes: number): void {
    if ((this.bytes -= bytes) < 0) throw damaged('its debug information is too large');
  }
}
