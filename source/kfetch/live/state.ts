/** The exercise's part of the session's state. The dashboard's thread loads this too. */
import type { Publisher } from '../../session/publisher.js';
import type { SessionState } from '../../session/state.js';
import { FULL_MASK } from '../device.js';

/** The last read of the device. */
export type Reading =
  | { readonly text: string; readonly returned: number; readonly warning?: string }
  | { readonly error: string };

export interface ExerciseState {
  /** Whether the last driver created /dev/kfetch. Before the first load this is a guess. */
  readonly isKfetch: boolean;
  /** Present if it is plainly meant to, but did not. `misnamed` is the node that it made instead. */
  readonly missingNode?: { readonly misnamed?: string };
  readonly reading?: Reading;
  readonly mask: number;
  /** Why the device refused the last mask. */
  readonly maskError?: string;
  /** How many blocks were cut or mixed since the driver was loaded. */
  readonly corrupt: number;
}

export const INITIAL_EXERCISE_STATE: ExerciseState = {
  isKfetch: true,
  mask: FULL_MASK,
  corrupt: 0,
};

export type ExerciseStore = Publisher<SessionState & ExerciseState>;
