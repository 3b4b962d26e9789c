import { spawnSync } from 'node:child_process';

/**
 * Whether a program is on PATH, for `describe.skipIf(!hasTool(…))`. In CI a missing tool is an
 * error, so nothing is skipped there.
 */
export function hasTool(name: string): boolean {
  const found = spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;
  if (!found && process.env.CI) throw new Error(`${name} is not installed; .ci/run installs it`);
  return found;
}
