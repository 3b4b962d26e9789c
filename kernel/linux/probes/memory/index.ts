import { type Undo, undoAll } from '../../../observe/snapshot.js';
import type { Probe, ProbeContext } from '../probe.js';
import type { ResourceProbe } from '../resource-probe.js';
import { SHADOW_BYTES, SHADOW_END } from './instrumentation.js';

/** The place for the checks of a sanitized module's memory accesses. */
export class MemoryProbe implements Probe {
  constructor(
    readonly context: ProbeContext,
    readonly resources: ResourceProbe,
  ) {}

  switchTo(on: boolean): void {
    const sink = { start: SHADOW_END - SHADOW_BYTES, end: SHADOW_END, store() {} };
    this.context.machine.watches.sink = on ? sink : undefined;
  }

  snapshot(): Undo {
    return undoAll([]);
  }
}
