/** A small shell. Its commands are guest programs, and each runs in a process of its own. */
export type { Completion } from './completion.js';
export type { HostStreams } from './host-streams.js';
export { InteractiveShell } from './interactive-shell.js';
export { parseScript, type Script } from './parse.js';
export { runScript } from './run-script.js';
