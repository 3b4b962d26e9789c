/** Decides where the panes go. Drawing, scrolling and clicking all use this layout. */
import type { Line } from '../text/line.js';
import { panesOf } from './driver-panes.js';
import { inside, type Size } from './panel.js';
import { rowsWithSites } from './panes/locks-pane.js';
import { type Problem, problemOf } from './panes/problem-pane.js';
import type { DashboardState } from './store.js';

export const SMALLEST_SCREEN: Size = { width: 40, height: 12 };

export const isTooSmall = ({ width, height }: Size): boolean =>
  width < SMALLEST_SCREEN.width || height < SMALLEST_SCREEN.height;

const BORDER_ROWS = 2;
const SMALLEST_PANE = BORDER_ROWS + 1;
/** The CPU pane needs a screen of this width, of which it takes at least `NARROWEST_CPU_PANE`. */
const WIDTH_WITH_CPU_PANE = 76;
const NARROWEST_CPU_PANE = 28;
/** Unless there is a problem to show, the main pane may have this height on any screen. */
const USUAL_MAIN_ROWS = 10;
const WELCOME_ROWS = 2;
/** The rows that the locks, the log and a problem need between them. */
const LOWER_ROWS = 8;

/** A pane for which there is no room is left out. */
export interface OverviewLayout {
  readonly main: Size;
  readonly cpu?: Size;
  /** The line below the main pane, and its row on the screen. */
  readonly bar?: { readonly line: Line; readonly row: number };
  readonly problem?: Size & { readonly problem: Problem };
  readonly content?: Size;
  readonly locks?: Size;
  readonly log?: Size;
  readonly welcome?: Size;
}

/** The size of the screen without its header and footer. */
export function bodySize({ width, height }: Size): Size {
  return { width, height: height - 2 };
}

export function overviewLayout(state: DashboardState, body: Size): OverviewLayout {
  const { width } = body;
  const panes = panesOf(state);
  const hasCpu = width >= WIDTH_WITH_CPU_PANE;
  const wanted = panes.mainSize(state, body);
  const mainWidth = hasCpu ? Math.min(wanted.width, width - NARROWEST_CPU_PANE) : width;

  const problem = problemOf(state, inside(body).width);
  const bar = panes.bar(state, width);
  const barRows = bar ? 1 : 0;
  const shortest = (hasCpu ? state.harts + 2 : 1) + BORDER_ROWS;
  const tallest = Math.max(
    problem ? SMALLEST_PANE : USUAL_MAIN_ROWS,
    body.height - barRows - LOWER_ROWS,
  );
  const height = Math.min(Math.max(shortest, wanted.height), tallest, body.height - barRows);

  let left = body.height - height - barRows;
  /** Gives a pane up to `rows` of what is left, if that is at least `least`. */
  const take = (rows: number, least = SMALLEST_PANE): Size | undefined => {
    const taken = Math.min(rows, left);
    if (taken < least) return undefined;
    left -= taken;
    return { width, height: taken };
  };
  // Advice may stand for long, so it leaves room for the locks and the log.
  const problemRows = problem?.isMild
    ? Math.max(SMALLEST_PANE + 1, Math.min(left - LOWER_ROWS, left >> 1))
    : Math.max(LOWER_ROWS, left >> 1);
  const problemSize =
    problem && take(Math.min(Math.max(1, problem.lines.length) + BORDER_ROWS, problemRows));
  const welcome = state.welcomeCommand && !problem ? take(WELCOME_ROWS, WELCOME_ROWS) : undefined;
  // After a crash the log says more than the locks.
  const isCrash = state.fault?.kind === 'oops' || state.fault?.kind === 'panic';
  const logRows = isCrash ? LOWER_ROWS : SMALLEST_PANE;
  const withSites = rowsWithSites(state.locks, inside(body).width) + BORDER_ROWS;
  const lockRows = Math.max(
    SMALLEST_PANE + 1,
    withSites <= left >> 1 ? withSites : SMALLEST_PANE + state.locks.length,
  );
  const hasLocks = !panes.listsFiles || state.locks.length > 0;
  const lockShare = hasLocks ? Math.min(lockRows, Math.max(LOWER_ROWS - 1, left >> 1)) : 0;
  const hasContent = panes.listsFiles && (state.inventory?.entries.length ?? 0) > 0;
  const content = hasContent
    ? take(Math.max(SMALLEST_PANE + 1, Math.ceil((left - lockShare) / 2)))
    : undefined;
  const locks = take(Math.min(lockShare, left - logRows), SMALLEST_PANE + 1);
  return {
    main: { width: mainWidth, height },
    cpu: hasCpu ? { width: width - mainWidth, height } : undefined,
    bar: bar && { line: bar, row: 1 + height },
    problem: problemSize && { ...problemSize, problem },
    content,
    locks,
    log: take(left),
    welcome,
  };
}
