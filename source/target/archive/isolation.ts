/** How other people's code may run on this computer. */
import type { Isolation } from '../../../kernel/guest/driver.js';
import { sandboxProblem } from '../../../kernel/host/sandbox/probe.js';
import { UserError } from '../../../kernel/host/user-error.js';
import type { SessionOptions } from '../options.js';

/** The sandbox wherever it starts, whatever the flags allow. `subject` names the code. */
export async function chooseIsolation(
  subject: string,
  { withoutSandbox }: SessionOptions,
): Promise<Isolation> {
  const problem = await sandboxProblem();
  if (!problem) return 'sandbox';
  if (withoutSandbox) return withoutSandbox;
  throw new UserError(
    [
      `A Makefile or TypeScript in ${subject} could do anything that you can, and there is no sandbox to run it in: ${problem.reason}.`,
      problem.advice,
      'Or go on without a sandbox:',
      '  --own-makefile  builds the C with a Makefile of ours, and runs no Makefile or TypeScript of theirs',
      '  --trust         runs them with your rights',
    ].join('\n'),
  );
}

export const untrustedScript = (name: string, advice: string): UserError =>
  new UserError(
    `${name} is a TypeScript driver, which would run with your rights here. ${advice}, or read it and give --trust.`,
  );
