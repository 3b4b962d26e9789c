import { fork } from 'node:child_process';
import os from 'node:os';
import { fileURLToPath } from 'node:url';
import type { Verdict } from '../check/verdict.js';
import type { SessionOptions } from '../target/options.js';
import type { SessionState } from './state.js';

/** How long the process has to stop make and remove its scratch files. */
const STOP_TIMEOUT_MS = 5000;
/** With this delay, a reload reaches the screen first, and tabbing through the view starts nothing. */
const START_DELAY_MS = 300;

/** What the header and the Checks view show. */
export interface Checks {
  /** The step that is running, if the checks are. */
  readonly step?: string;
  readonly grade?: Omit<Verdict, 'driver'>;
  /** Why the last run gave no grade. */
  readonly failure?: string;
  /** Whether the driver has been saved since that result. */
  readonly isStale?: boolean;
}

/** Starts one grading, which reports its steps and its result. Returns a function that stops it. */
export type StartGrading = (report: (checks: Checks) => void) => () => Promise<void>;

/**
 * Grades in a process at the lowest priority. A thread would share its compiler and collector threads and
 * the locks on its memory with the dashboard, and only Linux could lower its priority.
 */
export function gradingInProcess(options: SessionOptions): StartGrading {
  return (report) => {
    // The build puts the entry point beside every other file.
    const entry = fileURLToPath(new URL('./check-worker.js', import.meta.url));
    const child = fork(entry, [JSON.stringify(options)], {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    try {
      if (child.pid) os.setPriority(child.pid, os.constants.priority.PRIORITY_LOW);
    } catch {
      // Where that is forbidden, the checks still run.
    }
    child.on('message', report);
    const ended = new Promise<string | undefined>((resolve) => {
      child.on('error', ({ message }) => resolve(message));
      child.on('exit', (status, signal) =>
        resolve(signal ?? (status ? `status ${status}` : undefined)),
      );
    }).then((cause) => {
      if (cause) report({ failure: `The checks ended early (${cause}). Press R to try again.` });
    });
    return async () => {
      if (child.connected) child.disconnect();
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
      await ended;
      clearTimeout(timer);
    };
  };
}

type BuildState = Pick<SessionState, 'build' | 'builds' | 'building' | 'booting' | 'driver'>;

/** Grades each version of the driver once, while no reload is under way. */
export class CheckRunner {
  private checks: Checks = {};
  private session: BuildState | undefined;
  private isViewOpen = false;
  /** Present from the decision to grade this version until it is given up. */
  private run: { stop(): Promise<void> | void } | undefined;
  private stopped: Promise<unknown> = Promise.resolve();

  /** Unless `isAutomatic`, and for a driver that does not build, only the Checks view starts a run. */
  constructor(
    private readonly start: StartGrading,
    private readonly publish: (checks: Checks) => void,
    private isAutomatic: boolean,
  ) {}

  /** Call this with each new state of the session. */
  follow(session: BuildState): void {
    if (session.builds !== this.session?.builds) this.cancel();
    this.session = session;
    this.startIfDue();
  }

  /** A run that has begun goes on when the view is left, so that its result is there on return. */
  setViewOpen(isOpen: boolean): void {
    this.isViewOpen = isOpen;
    const hasBegun = this.checks.step !== undefined || this.checks.isStale === false;
    if (!this.isWanted && !hasBegun) this.cancel();
    this.startIfDue();
  }

  async close(): Promise<void> {
    this.isViewOpen = this.isAutomatic = false;
    this.cancel();
    await this.stopped;
  }

  private get isWanted(): boolean {
    return this.isViewOpen || (this.isAutomatic && this.session?.build?.ok === true);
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
