import { type Undo, undoAll } from '../../observe/snapshot.js';
import type { Probe, ProbeContext } from './probe.js';
import type { ResourceProbe } from './resource-probe.js';

/** The place for making a sanitized module's calls fail. */
export class FailureProbe implements Probe {
  constructor(
    readonly context: ProbeContext,
    readonly resources: ResourceProbe,
  ) {}

  snapshot(): Undo {
    return undoAll([]);
  }
}
