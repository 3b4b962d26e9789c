/** Where the panes go. Drawing, scrolling and clicking all ask here. */
import { inside } from './panel.js';
import { rowsWithSites } from './panes/lock-lines.js';
import { type Problem, problemOf } from './panes/problem-pane.js';
import { WELCOME_ROWS } from './panes/welcome.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';

export const SMALLEST_SCREEN: Size = { width: 40, height: 12 };

const BORDERS: Size = { width: 4, height: 2 };
const SMALLEST_PANE = BORDERS.height + 1;
/** The course's block with every field, which keeps the pane still while fields come and go. */
const USUAL_OUTPUT: Size = { width: 44, height: 8 };
const NARROWEST_CPU_PANE = 28;
/** On a wide screen the output gets at least this share, which few drivers exceed. */
const OUTPUT_SHARE = 0.45;
/** The rows that the locks, the log and a problem need between them. */
const LOWER_ROWS = 8;

/** A pane without room has no size. */
export interface OverviewLayout {
  readonly output: Size;
  readonly cpu?: Size;
  /** The screen row of the mask bar. */
  readonly maskRow: number;
  readonly problem?: Size & { readonly problem: Problem };
  readonly locks?: Size;
  readonly log?: Size;
  readonly welcome?: Size;
}

/** What the header and the footer leave. */
export function bodySize({ width, height }: Size): Size {
  return { width, height: height - 2 };
}

export function overviewLayout(state: DashboardState, body: Size): OverviewLayout {
  const { width } = body;
  const text = state.largestOutput;
  const usualWidth = USUAL_OUTPUT.width + BORDERS.width;
  const wantedWidth = Math.max(
    usualWidth,
    text.width + BORDERS.width,
    Math.floor(width * OUTPUT_SHARE),
  );
  const hasCpu = width >= usualWidth + NARROWEST_CPU_PANE;
  const outputWidth = hasCpu ? Math.min(wantedWidth, width - NARROWEST_CPU_PANE) : width;

  const problem = problemOf(state, inside(body).width);
  const wantedHeight =
    Math.max(USUAL_OUTPUT.height, text.height, hasCpu ? state.harts + 2 : 0) + BORDERS.height;
  const tallest = Math.max(
    problem ? SMALLEST_PANE : USUAL_OUTPUT.height + BORDERS.height,
    body.height - 1 - LOWER_ROWS,
  );
  const height = Math.min(wantedHeight, tallest, body.height - 1);

  let left = body.height - height - 1;
  /** Gives a pane up to `rows` of what is left, if that is at least `least`. */
  const take = (rows: number, least = SMALLEST_PANE): Size | undefined => {
    const taken = Math.min(rows, left);
    if (taken < least) return undefined;
    left -= taken;
    return { width, height: taken };
  };
  const problemSize =
    problem &&
    take(
      Math.min(Math.max(1, problem.lines.length) + BORDERS.height, Math.max(LOWER_ROWS, left >> 1)),
    );
  const welcome = state.welcomeCommand && !problem ? take(WELCOME_ROWS, WELCOME_ROWS) : undefined;
  // After a crash the log says more than the locks.
  const isCrash = state.fault?.kind === 'oops' || state.fault?.kind === 'panic';
  const logRows = isCrash ? LOWER_ROWS : SMALLEST_PANE;
  const withSites = rowsWithSites(state.locks, inside(body).width) + BORDERS.height;
  const lockRows = Math.max(
    SMALLEST_PANE + 1,
    withSites <= left >> 1 ? withSites : SMALLEST_PANE + state.locks.length,
  );
  const locks = take(
    Math.min(lockRows, left - logRows, Math.max(LOWER_ROWS - 1, left >> 1)),
    SMALLEST_PANE + 1,
  );
  return {
    output: { width: outputWidth, height },
    cpu: hasCpu ? { width: width - outputWidth, height } : undefined,
    maskRow: 1 + height,
    problem: problemSize && { ...problemSize, problem },
    locks,
    log: take(left),
    welcome,
  };
}
