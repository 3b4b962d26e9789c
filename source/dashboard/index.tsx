/** The entry point of the dashboard's bundle. */
import chalk from 'chalk';
import { type Instance, render, type RenderOptions } from 'ink';
import type { ReactElement } from 'react';
import { App, type AppProps } from './app.js';

export { ConsoleLink } from './console/link.js';
export { Store } from './store.js';

interface ScreenOptions extends Pick<RenderOptions, 'stdin' | 'stdout'> {
  readonly colour: boolean;
}

export function renderFullScreen(
  element: ReactElement,
  { colour, ...streams }: ScreenOptions,
): Instance {
  // Ink styles text with Chalk, which by itself would turn colours off when `CI` is set.
  chalk.level = colour ? 1 : 0;
  return render(element, {
    ...streams,
    alternateScreen: true,
    incrementalRendering: true,
    // The command has made sure that there is a terminal, so `CI` must not count.
    interactive: true,
    // At the default of 30, a key could wait 34 ms for its frame.
    maxFps: 120,
    // The shell and the console need ctrl-c.
    exitOnCtrlC: false,
    isScreenReaderEnabled: false,
    patchConsole: false,
  });
}

export const renderDashboard = (props: AppProps, options: ScreenOptions): Instance =>
  renderFullScreen(<App {...props} />, options);
