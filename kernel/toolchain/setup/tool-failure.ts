import { runTool, type ToolOptions } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';

const SHOWN_LINES = 15;

/** A step of the set-up whose tool failed. Its message ends with the tool's last words. */
export class ToolFailure extends UserError {
  constructor(
    summary: string,
    readonly output: string,
  ) {
    const lines = output.split('\n').filter((line) => line.trim());
    const shown = lines.slice(-SHOWN_LINES).map((line) => `  ${line.replace(/\p{Cc}/gu, ' ')}`);
    super([summary, ...shown].join('\n'));
  }
}

/** Runs a tool that must succeed and returns its stdout. Its messages are in English, to be matched. */
export async function runStep(
  command: string,
  args: readonly string[],
  options: ToolOptions & { readonly failure: string },
): Promise<string> {
  const env = { ...options.env, LC_ALL: 'C' };
  const { status, stdout, stderr } = await runTool(command, args, { ...options, env });
  if (status !== 0) throw new ToolFailure(options.failure, stderr || stdout);
  return stdout;
}
