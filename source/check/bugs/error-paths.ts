/** Makes each fallible call of a driver fail in turn, and reports what goes wrong then. */
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Checkpoint, Guest } from '../../../kernel/guest/index.js';
import type { Finding } from '../finding.js';
import type { DriverFile } from './files.js';
import type { Operation } from './operations.js';

export async function tryErrorPaths(input: {
  guest: Guest;
  module: ModuleImage;
  unloaded: Checkpoint;
  loaded: Checkpoint;
  files: readonly DriverFile[];
  operations: readonly Operation[];
  signal: AbortSignal;
}): Promise<{ findings: Finding[]; tried: number; omitted: string[] }> {
  input.signal.throwIfAborted();
  return { findings: [], tried: 0, omitted: ['Error paths were not tried.'] };
}
