import { type Instance, render } from 'ink';
import { App, type AppProps } from './app.js';
import type { Terminal } from './terminal.js';

export { ConsoleLink } from './console/link.js';
export { Store } from './store.js';
export { Terminal } from './terminal.js';

export function mount(terminal: Terminal, props: AppProps): Instance {
  return render(<App {...props} />, {
    stdout: terminal as unknown as NodeJS.WriteStream,
    // In this mode Ink writes each frame whole and at once, even with `CI` set, and moves no cursor.
    debug: true,
    isScreenReaderEnabled: false,
    exitOnCtrlC: false,
    patchConsole: false,
  });
}
