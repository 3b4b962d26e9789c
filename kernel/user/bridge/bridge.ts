import type { Machine } from '../../../machine/machine.js';
import { GuestError, type Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { CLONE_PARENT, O_NOCTTY, O_RDWR, SIGCHLD, STDERR, STDIN, STDOUT } from '../abi.js';
import {
  attempt,
  close,
  dup,
  fork,
  getpid,
  kill,
  open,
  read,
  sleep,
  SystemCallError,
  systemCall,
  unlink,
  wait,
} from '../system-calls.js';
import { GuestJob } from './guest-job.js';
import { type ProcessOwner, Processes } from './processes.js';

/** The first descriptor after the standard three. */
const DOORBELL_FD = 3;
const [INIT_ID, LAUNCHER_ID] = [0, 1];
const DAY: Nanoseconds = 86_400e9;

/** How the host wakes a guest that is asleep. */
export interface Doorbell {
  /** A guest file on which a read blocks until the bell rings. */
  readonly path: string;
  ring(): void;
}

/** All that a bridge without jobs must remember. */
export interface BridgeState {
  readonly nextId: number;
  readonly launcherPid: number;
}

/**
 * Runs programs in a guest whose first process is the stub. That process only reaps. Its child, the
 * launcher, sleeps on the doorbell and starts each job as its own sibling. So a guest with nothing
 * to do runs no instruction, and the end of a job is seen however it dies.
 */
export class Bridge {
  /** Called inside the machine's run, when a job has settled or the bridge has become idle. */
  onProgress: () => void = () => {};
  /** Called inside the machine's run, when the guest can start no job any more. */
  onBroken: (reason: string) => void = () => {};
  private readonly processes: Processes;
  private readonly jobs = new Set<GuestJob>();
  private readonly launcherQueue: Program<unknown>[] = [];
  private launcherPid = 0;
  private launcherAsleep = false;
  /** Nothing can go on without init and the launcher. */
  private readonly owner: ProcessOwner = { onError: (error) => this.failAll(error) };
  private failure: unknown;

  constructor(
    machine: Machine,
    private readonly doorbell: Doorbell,
  ) {
    this.processes = new Processes(machine);
  }

  /** For a kernel that is about to start the stub. `prepare` runs first, and must leave `/dev` ready. */
  boot(prepare: Program<void>): void {
    this.reset(INIT_ID);
    this.processes.add(this.init(prepare), this.owner);
  }

  get hasJobs(): boolean {
    return this.jobs.size > 0;
  }

  /** Whether only init and the launcher are left, each in the call that it sleeps in. */
  get isIdle(): boolean {
    return this.launcherAsleep && !this.hasJobs;
  }

  /** Only while idle. */
  save(): BridgeState {
    return { nextId: this.processes.nextId, launcherPid: this.launcherPid };
  }

  /** For a machine that has been restored to the moment of `save`. Jobs since then are lost. */
  restore({ nextId, launcherPid }: BridgeState): void {
    this.reset(nextId);
    this.launcherPid = launcherPid;
    this.processes.addWaiting(INIT_ID, this.reap(), this.owner);
    this.processes.addWaiting(LAUNCHER_ID, this.serveQueue(), this.owner);
  }

  start<Result>(program: Program<Result>): GuestJob<Result> {
    const job = new GuestJob(program);
    if (this.failure) {
      job.fail(this.failure);
    } else {
      this.jobs.add(job as GuestJob);
      this.send(this.launch(job as GuestJob));
    }
    return job;
  }

  kill<Result>(job: GuestJob<Result>): void {
    if (job.killed || !this.jobs.has(job as GuestJob)) return;
    job.killed = true;
    if (job.pid !== undefined) this.send(attempt(kill(-job.pid)));
  }

  /** Rejects every job, and all later ones. */
  failAll(error: unknown): void {
    this.failure ??= error;
    this.launcherQueue.length = 0;
    for (const job of this.jobs) this.finish(job, () => job.fail(error));
  }

  private reset(nextId: number): void {
    this.failAll(new GuestError('stopped', 'The guest went back to an earlier state'));
    this.failure = undefined;
    this.launcherAsleep = false;
    this.processes.nextId = nextId;
  }

  private send(program: Program<unknown>): void {
    this.launcherQueue.push(program);
    if (this.launcherAsleep) this.doorbell.ring();
    this.launcherAsleep = false;
  }

  private finish(job: GuestJob, settle: () => void): void {
    this.jobs.delete(job);
    this.processes.forget(job);
    settle();
    this.onProgress();
  }

  private *init(prepare: Program<void>): Program<void> {
    yield* prepare;
    const nothing = yield* open('/dev/null', O_RDWR);
    for (const fd of [STDIN, STDOUT, STDERR]) yield* dup(nothing, fd);
    if (nothing > STDERR) yield* close(nothing);
    this.launcherPid = yield* fork(this.launcher());
    yield* this.reap();
  }

  private *reap(): Program<void> {
    for (;;) {
      const end = yield* wait();
      if (end.pid === this.launcherPid) {
        this.onBroken(`The second init (pid ${end.pid}), which starts all commands, was killed`);
        // If process 1 ended, the kernel would panic.
        for (;;) yield* sleep(DAY);
      }
      for (const job of this.jobs) if (job.pid === end.pid) this.finish(job, () => job.settle(end));
    }
  }

  private *launcher(): Program<void> {
    yield* open(this.doorbell.path, O_RDWR | O_NOCTTY);
    // A second reader could take a ring, and leave the launcher asleep for ever.
    yield* unlink(this.doorbell.path);
    yield* this.serveQueue();
  }

  private *serveQueue(): Program<void> {
    for (;;) {
      for (let program; (program = this.launcherQueue.shift());) yield* program;
      this.launcherAsleep = true;
      this.onProgress();
      yield* read(DOORBELL_FD, 16);
    }
  }

  private *launch(job: GuestJob): Program<void> {
    const child = this.jobProcess(job);
    this.processes.assign(child, job);
    const result = yield* attempt(systemCall('clone', [CLONE_PARENT | SIGCHLD], child));
    if (!(result instanceof SystemCallError)) return;
    const error = new GuestError('killed', `The guest cannot start a process: ${result.message}`);
    this.finish(job, () => job.fail(error));
  }

  /** A group of its own lets one signal reach all that the job has started. */
  private *jobProcess(job: GuestJob): Program<void> {
    yield* attempt(systemCall('setpgid', [0, 0]));
    job.pid = yield* getpid();
    yield* close(DOORBELL_FD);
    yield* job.run();
  }
}
