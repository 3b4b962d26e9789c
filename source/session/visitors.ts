import type { Trouble } from './state.js';

/** What the user does in a live guest by hand, as far as a reload or a recovery must know of it. */
export interface Visitors {
  /** Whether the machine must run, even in a pause. */
  readonly needsTime: boolean;
  /** Whether the user has opened the shell or the console, and so may change anything at any time. */
  readonly hasTerminal: boolean;
  readonly mayUseKfetch: boolean;
  /** Lets go of the driver, and starts nothing until `comeBack`. */
  leaveForReload(isNewBuild: boolean): Promise<void>;
  /** The same, in a guest that is about to roll back. */
  leaveAfter(trouble: Trouble): void;
  comeBack(): void;
  /** Called with each sample of a machine that is not paused. */
  sample(): void;
}
