import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import lockfile from 'proper-lockfile';
import { packageRoot } from '../../kernel/host/package-root.js';

async function build(): Promise<string> {
  const script = path.join(packageRoot, 'scripts', 'prepare.js');
  // Test files run side by side, and only one of them may build.
  const release = await lockfile.lock(script, {
    lockfilePath: path.join(packageRoot, 'node_modules', '.build.lock'),
    stale: 60_000,
    retries: { retries: 600, factor: 1, minTimeout: 200 },
  });
  try {
    execFileSync(process.execPath, [script]);
  } finally {
    await release();
  }
  return path.join(packageRoot, 'dist', 'cli.js');
}

let built: Promise<string> | undefined;

/** The path of the command as users get it, built from the sources as they are. */
export function builtCli(): Promise<string> {
  return (built ??= build());
}

export interface CliResult {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs the command without a terminal, and without colours unless `env` brings them back. */
export async function runCli(args: string[], env: NodeJS.ProcessEnv = {}): Promise<CliResult> {
  const child = spawn(process.execPath, [await builtCli(), ...args], {
    env: { ...process.env, NO_COLOR: '1', ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  const [status] = await once(child, 'close');
  return { status, ...output };
}
