import { type Undo, undoAll } from '../../../observe/snapshot.js';
import type { Probe, ProbeContext } from '../probe.js';
import type { ResourceProbe } from '../resource-probe.js';

/** The place for the checks of a sanitized module's memory accesses. */
export class MemoryProbe implements Probe {
  constructor(
    readonly context: ProbeContext,
    readonly resources: ResourceProbe,
  ) {}

  snapshot(): Undo {
    return undoAll([]);
  }
}
