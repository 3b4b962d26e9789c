import { Worker } from 'node:worker_threads';
import type { Verdict } from '../check/verdict.js';
import type { SessionOptions } from '../target/options.js';
import { stopWorker } from './session-thread.js';
import type { SessionState } from './state.js';

const STOP_TIMEOUT_MS = 5000;
/** With this delay, tabbing through the view starts nothing, and a reload reaches the screen first. */
const START_DELAY_MS = 200;

/** Starts one grading, which reports its steps and its result. Returns a function that stops it. */
export type StartGrading = (report: (checks: Checks) => void) => () => Promise<void>;

/** A thread of its own has a guest of its own, and gives all its memory back when it ends. */
export function gradingInWorker(options: SessionOptions): StartGrading {
  return (report) => {
    // The build puts the worker's entry point beside every other file.
    const worker = new Worker(new URL('./check-worker.js', import.meta.url), {
      workerData: options,
    });
    worker.on('message', report).on('error', ({ message }) => report({ failure: message }));
    return () => stopWorker(worker, STOP_TIMEOUT_MS);
  };
}

type BuildState = Pick<SessionState, 'build' | 'loads' | 'building' | 'booting' | 'driver'>;

/** Grades each version of the driver once, while the Checks view is open and no reload is under way. */
export class CheckRunner {
  private checks: Checks = {};
  private session: BuildState | undefined;
  private isWanted = false;
  /** Present from the decision to grade this version until it is given up. */
  private run: { stop(): Promise<void> | void } | undefined;
  private stopped: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly start: StartGrading,
    private readonly publish: (checks: Checks) => void,
  ) {}

  /** Call this with each new state of the session. */
  follow(session: BuildState): void {
    const last = this.session;
    this.session = session;
    const isSaved = session.building && !last?.building;
    if (isSaved || session.build !== last?.build || session.loads !== last?.loads) this.cancel();
    this.startIfDue();
  }

  /** A run that has begun goes on when the view is left, so that its result is there on return. */
  want(isWanted: boolean): void {
    this.isWanted = isWanted;
    if (!isWanted && this.checks.step === undefined && !this.hasResult) this.cancel();
    this.startIfDue();
  }

  async close(): Promise<void> {
    this.isWanted = false;
    this.cancel();
    await this.stopped;
  }

  private get hasResult(): boolean {
    return this.checks.isStale === false;
  }

  private set(checks: Checks): void {
    this.publish((this.checks = checks));
  }

  private cancel(): void {
    if (!this.run) return;
    this.stopped = Promise.all([this.stopped, this.run.stop()]).then(() => {});
    this.run = undefined;
    this.set({ grade: this.checks.grade, isStale: true });
  }

  private startIfDue(): void {
    const { build, building, booting, driver } = this.session ?? {};
    if (this.run || !this.isWanted || !build || building || booting || driver === 'loading') return;
    const timer = setTimeout(() => {
      run.stop = this.start((update) => {
        if (this.run !== run) return;
        this.set(update.step ? { ...this.checks, ...update } : { ...update, isStale: false });
      });
      this.set({ ...this.checks, step: 'starting' });
    }, START_DELAY_MS);
    const run = (this.run = { stop: (): Promise<void> | void => clearTimeout(timer) });
  }
}

/** What the Checks view shows. */
export interface Checks {
  /** The step that is running, if the checks are. */
  readonly step?: string;
  readonly grade?: Omit<Verdict, 'driver'>;
  /** Why the last run gave no grade. */
  readonly failure?: string;
  /** Whether the driver has been saved since that result. */
  readonly isStale?: boolean;
}
