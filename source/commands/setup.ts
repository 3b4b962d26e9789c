import { constants } from 'node:os';
import { ensureLinux, type SetupOptions } from '../../kernel/linux/setup/index.js';
import { ExitCode, UserError } from '../../kernel/user-error.js';
import { withProgressBar } from '../progress-bar.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Prepares Linux now, and prints where it is. */
export async function setupCommand(options: SetupOptions & { json: boolean }): Promise<number> {
  const { linuxSource, crossCompile, json } = options;
  // The first signal lets the set-up remove its unfinished files. A second one ends us at once.
  const interrupt = new AbortController();
  const stop = (name: NodeJS.Signals): void => {
    const exitCode = 128 + constants.signals[name];
    if (interrupt.signal.aborted) process.exit(exitCode);
    interrupt.abort(new UserError('The set-up was stopped. Run it again to start anew.', exitCode));
  };
  for (const name of STOP_SIGNALS) process.on(name, stop);
  try {
    const { image, kdir, release } = await withProgressBar((onProgress) =>
      ensureLinux({ linuxSource, crossCompile, onProgress, signal: interrupt.signal }),
    );
    const lines = [`Linux ${release} is ready.`, `  image  ${image}`, `  kdir   ${kdir}`];
    if (linuxSource || crossCompile) lines.push('Other commands use it when given the same flags.');
    process.stdout.write(`${json ? JSON.stringify({ image, kdir, release }) : lines.join('\n')}\n`);
    return ExitCode.ok;
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, stop);
  }
}
