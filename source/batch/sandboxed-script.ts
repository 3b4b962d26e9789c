/**
 * Grades a submission's TypeScript. It is compiled here, which runs none of it, and then goes to a
 * Node process in a sandbox that shows no file of it or of anyone else.
 */
import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { serialize } from 'node:v8';
import type { BuildResult, DriverProject } from '../../kernel/guest/driver.js';
import type { BootOptions } from '../../kernel/guest/index.js';
import { isWithin } from '../../kernel/host/files.js';
import { packageRoot } from '../../kernel/host/package-root.js';
import { startSandboxed } from '../../kernel/host/sandbox/index.js';
import type { CheckChoice } from '../kfetch/grade.js';
import { amendedProject } from '../target/amended-project.js';
import { bootOptionsOf, type SessionOptions } from '../target/options.js';
import { programFolder } from './worker-process.js';

/** For Node itself, beside the guest's memory. */
const NODE_MEGABYTES = 1536;
const LONGEST_ANSWER = 8 << 20;
const LONGEST_REASON = 500;

/** What the sandboxed process reads from its input. It prints JSON: a `Grade`, or why there is none. */
export interface ScriptJob {
  readonly label: string;
  readonly built: BuildResult;
  readonly sanitized: BuildResult;
  readonly checks: CheckChoice;
  readonly boot: BootOptions;
  readonly copy: readonly string[];
}

/** The same project, whose build fails if it imports a file from outside `root`, by `../` or through a link. */
export function confinedTo(root: string, project: DriverProject): DriverProject {
  const isOutside = (file: string): boolean =>
    !isWithin(root, file) ||
    (existsSync(file) && !isWithin(realpathSync(root), realpathSync(file)));
  return amendedProject(project, async (...args) => {
    const result = await project.build(...args);
    if (!project.inputs?.some(isOutside)) return result;
    const message = 'The driver imports a file from outside its submission. Put every file inside.';
    return { diagnostics: [{ severity: 'error', message }], fingerprint: result.fingerprint };
  });
}

/** Node's own files, which may lie in the home folder. */
function nodeFiles(): string[] {
  const { sharedObjects } = process.report.getReport() as { sharedObjects: string[] };
  return [process.execPath, ...sharedObjects.filter((file) => path.isAbsolute(file))];
}

/** The driver may have printed something before it. */
function lastJson(output: string): unknown {
  try {
    return JSON.parse(output.slice(output.lastIndexOf('\n') + 1));
  } catch {
    return undefined;
  }
}

/** Gives whatever the process answers, or rejects if it gives no answer. */
export async function gradeInSandbox(
  project: DriverProject,
  options: SessionOptions,
  checks: CheckChoice,
  signal: AbortSignal,
): Promise<unknown> {
  const { memoryMegabytes, copy = [] } = options;
  const job: ScriptJob = {
    label: project.label,
    built: await project.build(signal, { sanitize: false }),
    sanitized: await project.build(signal, { sanitize: true }),
    checks,
    boot: bootOptionsOf(options),
    copy: copy.map((file) => path.resolve(file)),
  };
  const { child, ended } = startSandboxed(
    [process.execPath, path.join(programFolder, 'script-grader.js')],
    ['pipe', 'pipe', 'ignore'],
    {
      readOnly: [
        ...nodeFiles(),
        programFolder,
        path.join(packageRoot, 'package.json'),
        ...job.copy,
      ],
      // Finding the cache folder needs a home folder, and the sandbox has no list of users to give one.
      env: { HOME: '/tmp' },
      // The batch enforces the time limit.
      limits: { seconds: Infinity, memoryMegabytes: 2 * memoryMegabytes + NODE_MEGABYTES },
      signal,
    },
  );
  let answer = '';
  child.stdin?.on('error', () => {}).end(serialize(job));
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    if (answer.length < LONGEST_ANSWER) answer += text;
  });
  const status = await ended;
  const grade =
    lastJson(answer) ??
    `the process of its TypeScript ended with status ${status}, and gave no grade`;
  if (typeof grade === 'string') throw new Error(grade.slice(0, LONGEST_REASON));
  return grade;
}
