/** Makes a list of calls on one of a driver's files, any of which may rightly wait for ever. */
import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { O_RDONLY, O_WRONLY } from '../../../kernel/user/abi.js';
import { attempt, fork, kill, sleep, wait, withFile } from '../../../kernel/user/system-calls.js';
import { accessOf, type DriverFile } from './files.js';

/** Something done with an open file. Any errno is a proper answer to it. */
export type FileCall = (fd: number) => Program<unknown>;

/** A call that has not returned after this long is interrupted, as a user would do with Ctrl-C. */
const PATIENCE: Nanoseconds = 500e6;
const FIRST_PAUSE: Nanoseconds = 1e6;

/** One process that opens a file, makes its calls and closes the file. */
export class FileClient {
  /** How many calls have been begun. */
  private begun = 0;
  private isOpen = false;
  private hasEnded = false;

  constructor(
    private readonly file: DriverFile,
    private readonly calls: readonly FileCall[],
    private readonly flags = 0,
  ) {}

  /** Runs the clients together. One that is interrupted in a call makes the rest in a new process. */
  static *runAll(clients: readonly FileClient[]): Program<void> {
    const pids: number[] = [];
    for (const client of clients) pids.push(yield* fork(client.run()));
    const progress = (): number => clients.reduce((sum, { begun }) => sum + begun, 0);
    for (let pause = FIRST_PAUSE; pause < PATIENCE && clients.some(({ hasEnded }) => !hasEnded);) {
      const before = progress();
      yield* sleep(pause);
      if (progress() === before) pause *= 2;
      else pause = FIRST_PAUSE;
    }
    const waiting = clients.filter(({ hasEnded }) => !hasEnded);
    for (const client of waiting) yield* kill(pids[clients.indexOf(client)]!);
    for (const pid of pids) yield* wait(pid);
    const rest = waiting.filter(({ isOpen, begun, calls }) => isOpen && begun < calls.length);
    if (rest.length > 0) yield* FileClient.runAll(rest);
  }

  private *run(): Program<void> {
    this.isOpen = false;
    // A device may refuse to be opened for both reading and writing.
    for (const access of new Set([accessOf(this.file), O_RDONLY, O_WRONLY])) {
      if (this.isOpen) break;
      yield* attempt(withFile(this.file.path, access | this.flags, (fd) => this.makeCalls(fd)));
    }
    this.hasEnded = true;
  }

  private *makeCalls(fd: number): Program<void> {
    this.isOpen = true;
    while (this.begun < this.calls.length) yield* attempt(this.calls[this.begun++]!(fd));
  }
}
