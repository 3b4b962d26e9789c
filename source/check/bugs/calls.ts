/** Makes lists of calls on a driver's files, any of which may rightly wait for ever. */
import type { Guest, Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { O_RDONLY, O_WRONLY } from '../../../kernel/user/abi.js';
import { attempt, fork, kill, sleep, wait, withFile } from '../../../kernel/user/system-calls.js';
import { accessOf, type DriverFile } from './files.js';

/** Something done with an open file. Any errno is a proper answer to it. */
export type FileCall = (fd: number) => Program<unknown>;

/** A call that has not returned after this long is interrupted, as a user would do with Ctrl-C. */
const PATIENCE: Nanoseconds = 500e6;
/** Once a call has been interrupted, the next ones probably wait for the same thing. */
const LATER_PATIENCE: Nanoseconds = 30e6;
const FIRST_PAUSE: Nanoseconds = 1e6;
/** The calls that a slow driver has not got to after this long are left out. */
const TIME_BUDGET: Nanoseconds = 5e9;

/** A process that opens a file, makes its calls and closes the file. */
export class FileClient {
  /** How many calls have been begun. */
  begun = 0;
  hasEnded = false;
  private isOpen = false;

  constructor(
    private readonly file: DriverFile,
    private readonly calls: readonly FileCall[],
    private readonly flags = 0,
  ) {}

  /** Whether it was interrupted in a call that is not its last. */
  get hasCallsLeft(): boolean {
    return this.isOpen && this.begun < this.calls.length;
  }

  /** Makes the calls that have not been begun yet. */
  *run(): Program<void> {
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

/** Runs the clients until all have ended, or none has got any further for `patience`, or it `isLate`. */
function* supervise(
  clients: readonly FileClient[],
  patience: Nanoseconds,
  isLate: () => boolean,
): Program<void> {
  const pids = new Map<FileClient, number>();
  for (const client of clients) pids.set(client, yield* fork(client.run()));
  const progress = (): number => clients.reduce((sum, { begun }) => sum + begun, 0);
  for (let pause = FIRST_PAUSE; pause < patience && !isLate();) {
    const before = progress();
    yield* sleep(pause);
    if (clients.every(({ hasEnded }) => hasEnded)) break;
    pause = progress() === before ? 2 * pause : FIRST_PAUSE;
  }
  for (const [{ hasEnded }, pid] of pids) if (!hasEnded) yield* kill(pid);
  for (const pid of pids.values()) yield* wait(pid);
}

/**
 * Runs the clients together. One that is interrupted makes the rest of its calls in a new process.
 * Returns false if the driver was too slow for all of them.
 */
export async function runClients(guest: Guest, clients: readonly FileClient[]): Promise<boolean> {
  const deadline = guest.now() + TIME_BUDGET;
  const isLate = (): boolean => guest.now() > deadline;
  for (let patience = PATIENCE; clients.length > 0 && !isLate(); patience = LATER_PATIENCE) {
    await guest.run(supervise(clients, patience, isLate));
    clients = clients.filter(({ hasCallsLeft }) => hasCallsLeft);
  }
  return clients.length === 0;
}
