import type { CallSite } from '../../kernel/guest/driver.js';
import { placeOf } from '../../kernel/guest/fault.js';
import { type Finding, isError } from './finding.js';

/** An item earns all of its points or none. */
export interface Item {
  readonly id: string;
  readonly points: number;
  readonly max: number;
  /** What was tried, or else what was expected and what was seen. */
  readonly detail: string;
}

/** Why a grading did not end: time ran out, its process failed, or its code was not allowed to run. */
export type Ungraded = 'timeout' | 'crash' | 'refused';

/** What `check` or `hunt` says of one driver. It is plain data. */
export interface Verdict {
  /** As the user named it. */
  readonly driver: string;
  /** The driver's absolute folder. Reports name its files from there. */
  readonly folder: string;
  /** The kernel's release. */
  readonly kernel: string;
  /** Absent from a hunt, and from a check without the rubric. */
  readonly items?: readonly Item[];
  readonly findings: readonly Finding[];
  /** A sentence for each thing that was not tried, so that a clean result promises no more than it should. */
  readonly untried?: readonly string[];
  /** For a zip with a driver: each way in which it breaks the naming rules. They cost no points. */
  readonly naming?: readonly string[];
  /** Present if the score of 0 is no judgement of the driver. */
  readonly ungraded?: Ungraded;
}

export const scoreOf = (items: readonly Item[]): number =>
  items.reduce((sum, { points }) => sum + points, 0);

export const isLost = ({ points, max }: Item): boolean => points < max;

export const isAtFault = ({ items = [], findings }: Verdict): boolean =>
  items.some(isLost) || findings.some(isError);

const MOST_NAMED = 12;

/** The sentence about the functions that never ran, if there are any. */
export function describeNotRun(functions: readonly CallSite[]): string[] {
  if (functions.length === 0) return [];
  const names = functions
    .slice(0, MOST_NAMED)
    .map((site) => (site.at ? `${site.function} (${placeOf(site)})` : site.function));
  const rest = functions.length > MOST_NAMED ? `, and ${functions.length - MOST_NAMED} more` : '';
  return [`These functions never ran: ${names.join(', ')}${rest}. Reach them with --exec.`];
}
