import type { Hart } from '../../../machine/hart.js';
import { isMemoryStep, type Step } from '../../guest/schedule.js';

/** A client that repeats earlier steps this many times in a row is waiting in a loop. */
const MAX_REPEATS = 48;

/** What the controller knows of one client. */
export class Client {
  /** The step that it is held at. */
  pending: Step | undefined;
  /** The instruction that it was held at, until it has tried that again. */
  heldAt: number | undefined;
  /** The number of the last step that it was chosen for. */
  lastChosen = -1;
  /** The steps of its present system call. */
  private readonly seen = new Set<string>();
  private repeats = 0;

  constructor(
    readonly index: number,
    /** Where it was last seen. */
    public hart: Hart,
  ) {}

  get isPolling(): boolean {
    return this.repeats > MAX_REPEATS;
  }

  reach(hart: Hart, step: Step): void {
    this.hart = hart;
    this.pending = step;
    this.heldAt = undefined;
    if (!step.site) this.seen.clear();
    const { action, subject, site } = step;
    const key = `${action} ${subject.name} ${site?.at?.line} ${isMemoryStep(step) && step.start}`;
    this.repeats = this.seen.has(key) ? this.repeats + 1 : 0;
    this.seen.add(key);
  }
}
