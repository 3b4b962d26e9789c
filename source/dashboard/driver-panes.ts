/** The parts of the dashboard that depend on the kind of driver. */
import type { ReactElement } from 'react';
import type { Line } from '../text/line.js';
import type { Scope } from './keys.js';
import { kfetchPanes } from './kfetch/index.js';
import type { Size } from './panel.js';
import { MODULE_PANES } from './panes/module-pane.js';
import type { Problem } from './panes/problem-pane.js';
import type { Selection } from './selection.js';
import type { DashboardState } from './store.js';

export interface DriverPanes {
  /** The overview's main pane, and the size that it would like to have. */
  main(state: DashboardState, selection: Selection, size: Size): ReactElement;
  mainSize(state: DashboardState, body: Size): Size;
  /** The row below the main pane, if there is one. */
  bar(state: DashboardState, width: number): Line | undefined;
  /** The key that a click on this column of the bar stands for. */
  barKeyAt?(column: number, width: number): string | undefined;
  /** The driver's own keys, which work in every view where nothing is typed. */
  readonly scopes: readonly Scope[];
  /**
   * Whether the main pane is a list of the files that the module created. If not, it shows a device
   * that the readers read from the start, so the Locks pane is there before any lock has been seen.
   */
  readonly listsFiles: boolean;
  /** What the header and the problem pane say if the driver has loaded but cannot be used. */
  readonly errorStatus?: string;
  problem?(width: number): Problem;
}

export const panesOf = (state: DashboardState): DriverPanes => kfetchPanes(state) ?? MODULE_PANES;
