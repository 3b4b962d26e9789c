import { Interruption, watchInterruptions } from '../../kernel/host/interruption.js';
import { UserError } from '../../kernel/host/user-error.js';
import type { OptionValues } from '../target/option-table.js';
import { defineCommand, ExitCode } from './command.js';
import { optionFlags, optionValues, SETUP_OPTIONS } from './flags.js';
import { withProgressBar } from './progress-bar.js';

/** Prepares Linux now, and prints where it is. */
export async function setupCommand({
  json,
  ...options
}: OptionValues & { json: boolean }): Promise<number> {
  const { signal } = watchInterruptions();
  const { ensureKernel } = await import('../target/linux.js');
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

export default defineCommand({
  summary: 'Prepare Linux now',
  flags: {
    ...optionFlags(...SETUP_OPTIONS),
    json: { type: 'boolean', default: false, describe: 'Print image, kdir and release as JSON' },
  },
  handler: (flags) => setupCommand({ ...optionValues(flags), json: flags.json }),
});
