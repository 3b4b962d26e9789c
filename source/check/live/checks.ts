import type { Grade } from '../grade.js';

/** What the Checks view shows. */
export interface Checks {
  /** The step that is running, if the checks are. */
  readonly step?: string;
  readonly grade?: Grade;
  /** Why the last run gave no grade. */
  readonly failure?: string;
  /** Whether the driver has been saved since that result. */
  readonly isStale?: boolean;
}
