/** What the probes of one load of a driver share. */
import type { Hart } from '../../../machine/hart.js';
import type { Machine } from '../../../machine/machine.js';
import type { Fault } from '../../guest/fault.js';
import type { FallibleCall } from '../../guest/index.js';
import type { Coverage } from '../../observe/coverage.js';
import type { Undo } from '../../observe/snapshot.js';
import type { HookSet } from './hook-set.js';
import type { KernelFacts } from './kernel-facts.js';
import type { KernelRoutine } from './kernel-routine.js';
import type { LoadedModule } from './loaded-module.js';

/** The guest's side of its probes. */
export interface ProbeOwner {
  readonly machine: Machine;
  readonly facts: KernelFacts;
  readonly coverage: Coverage;
  /** May be called inside a hook. */
  report(fault: Fault): void;
  /** See `Guest.shouldFail`. */
  shouldFail(call: FallibleCall): boolean;
}

export interface ProbeContext extends ProbeOwner {
  readonly module: LoadedModule;
  /** The hooks that last as long as the module. */
  readonly hooks: HookSet;
  /** Hooks in the kernel that last until the next load, since the kernel frees some resources late. */
  readonly lateHooks: HookSet;
}

export interface Probe {
  /** Saves the probe's records, which must go back when the machine is restored. */
  snapshot(): Undo;
  /** Runs in the task that is about to free the module, while all the probes still watch. */
  beforeGone?(): KernelRoutine;
  /** The module has been unloaded or has failed to load. Its memory can still be read. */
  onGone?(hart: Hart): void;
  /** Called when this load becomes the latest or stops being so, for what is not in a `HookSet`. */
  switchTo?(on: boolean): void;
}
