import { Interruption, watchInterruptions } from '../../kernel/host/interruption.js';
import { UserError } from '../../kernel/host/user-error.js';
import { ensureKernel } from '../target/linux.js';
import type { SessionOptions } from '../target/options.js';
import { ExitCode } from './exit-codes.js';
import { withProgressBar } from './progress-bar.js';

/** Prepares Linux now, and prints where it is. */
export async function setupCommand({
  json,
  ...options
}: Partial<SessionOptions> & { json: boolean }): Promise<number> {
  const { signal } = watchInterruptions();
  const { image, kdir, release } = await withProgressBar((onProgress) =>
    ensureKernel(options, { onProgress, signal }),
  ).catch((error: unknown) => {
    if (!(error instanceof Interruption)) throw error;
    throw new UserError('The set-up was stopped. Run it again to start anew.', error.exitCode);
  });
  const lines = [`Linux ${release} is ready.`, `  image  ${image}`, `  kdir   ${kdir}`];
  if (Object.values(options).some(Boolean))
    lines.push('Other commands use it when given the same flags.');
  process.stdout.write(`${json ? JSON.stringify({ image, kdir, release }) : lines.join('\n')}\n`);
  return ExitCode.ok;
}
