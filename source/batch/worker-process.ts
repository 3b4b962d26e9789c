import { type ChildProcess, fork } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { packageRoot } from '../../kernel/host/package-root.js';
import { UserError } from '../../kernel/host/user-error.js';
import type { Ungraded } from '../check/verdict.js';
import { type CheckChoice, type Grade, gradeUnfinished } from '../kfetch/grade.js';
import type { SessionOptions } from '../target/options.js';
import type { ReadyKernel } from '../target/prepared-kernels.js';

/** One submission to grade. */
export interface GradingJob {
  readonly options: SessionOptions & { readonly driver: string };
  readonly checks: CheckChoice;
  /** A hash of this program and of the options that bear on a grade. */
  readonly batchKey: string;
  /** Whether to grade it even if a result has been kept. */
  readonly isFresh: boolean;
}

export interface JobResult {
  readonly grade: Grade;
  readonly isReused?: boolean;
  /** The worker has run the submission's own code, or has failed, so it gets no other job. */
  readonly needsNewWorker?: boolean;
}

/** Only a worker looks into a submission, so it is the one to learn that a job needs Linux. */
export type FromWorker = JobResult | 'needs-linux';
export type ToWorker = { readonly job: GradingJob } | { readonly kernel: ReadyKernel };

/** The built program, with the entry points of its other processes. */
export const programFolder: string = path.join(packageRoot, 'dist');

/** How long a worker has to stop its tools. */
const STOP_TIMEOUT_MS = 3000;

function newScratchFolder(): string {
  try {
    return mkdtempSync(path.join(os.tmpdir(), 'kfetch-tui-worker-'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot write to ${os.tmpdir()} (${code}). Set TMPDIR to another folder.`);
  }
}

/** A child process that grades. However it ends, its tools end and its scratch files go. */
export class WorkerProcess {
  private readonly scratch = newScratchFolder();
  private readonly child: ChildProcess;
  /** How it ended, as in `was killed by SIGKILL`. */
  private readonly ended: Promise<string>;

  constructor() {
    const { scratch } = this;
    this.child = fork(path.join(programFolder, 'batch-worker.js'), [scratch], {
      execArgv: ['--expose-gc'],
      env: { ...process.env, TMPDIR: scratch, TEMP: scratch },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.ended = new Promise((resolve) => {
      this.child
        .on('error', ({ message }) => resolve(`could not start (${message})`))
        .on('exit', (status, signal) =>
          resolve(
            signal
              ? `was killed by ${signal}, perhaps for its memory`
              : `ended with status ${status}`,
          ),
        );
    });
  }

  /** A worker that dies or runs out of time gives a result too. Rejects only as `kernel` does. */
  grade(job: GradingJob, seconds: number, kernel: () => Promise<ReadyKernel>): Promise<JobResult> {
    const { child } = this;
    const send = (message: ToWorker): void => void child.send(message, () => {});
    let ticker: NodeJS.Timeout | undefined;
    return new Promise<JobResult>((resolve, reject) => {
      const fail = (kind: Ungraded, reason: string): void =>
        resolve({ grade: gradeUnfinished(job.options.driver, kind, reason), needsNewWorker: true });
      // Ticks are counted, which leaves out a wait for Linux, and time suspended by Ctrl-Z.
      let ticks = 0;
      let isWaiting = false;
      ticker = setInterval(() => {
        if (isWaiting || ++ticks < seconds) return;
        child.kill('SIGKILL');
        fail(
          'timeout',
          `Its grading was stopped after ${seconds} s. Raise --timeout to give it longer.`,
        );
      }, 1000);
      void this.ended.then((how) => fail('crash', `The process that graded it ${how}.`));
      child.on('message', (message: FromWorker) => {
        if (message !== 'needs-linux') return resolve(message);
        isWaiting = true;
        kernel().then((ready) => {
          isWaiting = false;
          send({ kernel: ready });
        }, reject);
      });
      send({ job });
    }).finally(() => {
      clearInterval(ticker);
      child.removeAllListeners('message');
    });
  }

  async stop(): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.ended;
    clearTimeout(timer);
    await rm(this.scratch, { recursive: true, force: true, maxRetries: 5 }).catch(() => {});
  }
}
