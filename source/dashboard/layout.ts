/** Where the panes go. Drawing, scrolling and clicking all ask here. */
import { inside } from './panel.js';
import { rowsWithSites } from './panes/lock-lines.js';
import { parametersOf } from './panes/parameter-bar.js';
import { type Problem, problemOf } from './panes/problem-pane.js';
import { WELCOME_ROWS } from './panes/welcome.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';

export const SMALLEST_SCREEN: Size = { width: 40, height: 12 };

export const isTooSmall = ({ width, height }: Size): boolean =>
  width < SMALLEST_SCREEN.width || height < SMALLEST_SCREEN.height;

const BORDERS: Size = { width: 4, height: 2 };
const SMALLEST_PANE = BORDERS.height + 1;
/** The course's block with every field, which keeps the pane still while fields come and go. */
const USUAL_OUTPUT: Size = { width: 44, height: 8 };
const NARROWEST_CPU_PANE = 28;
/** On a wide screen the output gets at least this share, which few drivers exceed. */
const OUTPUT_SHARE = 0.45;
/** A list of files gets this share of the width, and up to this share of the height. */
const LIST_SHARE: Size = { width: 0.65, height: 0.36 };
/** The rows that the locks, the log and a problem need between them. */
const LOWER_ROWS = 8;

/** A pane without room has no size. */
export interface OverviewLayout {
  /** The device's text, or the list of what the module created. */
  readonly output: Size;
  readonly cpu?: Size;
  /** The screen row of the mask bar, or of the parameters if there are any. */
  readonly barRow?: number;
  readonly problem?: Size & { readonly problem: Problem };
  readonly content?: Size;
  readonly locks?: Size;
  readonly log?: Size;
  readonly welcome?: Size;
}

/** What the header and the footer leave. */
export function bodySize({ width, height }: Size): Size {
  return { width, height: height - 2 };
}

/** What the main pane would like. */
function wantedOutput(state: DashboardState, body: Size, hasCpu: boolean): Size {
  const { isKfetch, largestOutput: text, inventory, harts } = state;
  const least = (hasCpu ? harts + 2 : 1) + BORDERS.height;
  if (!isKfetch) {
    const rows = (inventory?.entries.length ?? 0) + BORDERS.height;
    return {
      width: Math.floor(body.width * LIST_SHARE.width),
      height: Math.max(least, Math.min(rows, Math.round(body.height * LIST_SHARE.height))),
    };
  }
  return {
    width: Math.max(
      Math.max(USUAL_OUTPUT.width, text.width) + BORDERS.width,
      Math.floor(body.width * OUTPUT_SHARE),
    ),
    height: Math.max(least, Math.max(USUAL_OUTPUT.height, text.height) + BORDERS.height),
  };
}

export function overviewLayout(state: DashboardState, body: Size): OverviewLayout {
  const { width } = body;
  const hasCpu = width >= USUAL_OUTPUT.width + BORDERS.width + NARROWEST_CPU_PANE;
  const wanted = wantedOutput(state, body, hasCpu);
  const outputWidth = hasCpu ? Math.min(wanted.width, width - NARROWEST_CPU_PANE) : width;

  const problem = problemOf(state, inside(body).width);
  const barRows = state.isKfetch || parametersOf(state).length > 0 ? 1 : 0;
  const tallest = Math.max(
    problem ? SMALLEST_PANE : USUAL_OUTPUT.height + BORDERS.height,
    body.height - barRows - LOWER_ROWS,
  );
  const height = Math.min(wanted.height, tallest, body.height - barRows);

  let left = body.height - height - barRows;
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
  const hasLocks = state.isKfetch || state.locks.length > 0;
  const lockShare = hasLocks ? Math.min(lockRows, Math.max(LOWER_ROWS - 1, left >> 1)) : 0;
  const hasContent = !state.isKfetch && (state.inventory?.entries.length ?? 0) > 0;
  const content = hasContent
    ? take(Math.max(SMALLEST_PANE + 1, Math.ceil((left - lockShare) / 2)))
    : undefined;
  const locks = take(Math.min(lockShare, left - logRows), SMALLEST_PANE + 1);
  return {
    output: { width: outputWidth, height },
    cpu: hasCpu ? { width: width - outputWidth, height } : undefined,
    barRow: barRows > 0 ? 1 + height : undefined,
    problem: problemSize && { ...problemSize, problem },
    content,
    locks,
    log: take(left),
    welcome,
  };
}
