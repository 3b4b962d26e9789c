import { O_NONBLOCK, O_RDONLY, O_WRONLY, S_IFIFO } from '../../user/abi.js';
import { WaitQueue } from '../cpu/wait-queue.js';
import { getBytes, putBytes } from '../memory/user-access.js';
import { sendSignal, Signal, type Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { Node } from './nodes.js';
import { OpenFile } from './open-file.js';

const CAPACITY = 65536;
/** A write of at most this many bytes is never split. */
const PIPE_BUF = 4096;

export class Pipe implements Node {
  mode = S_IFIFO | 0o600;
  readonly readEnd: OpenFile;
  readonly writeEnd: OpenFile;
  private content = Buffer.alloc(0);
  private readonly changed = new WaitQueue();

  constructor(flags: number) {
    const release = (): void => this.changed.wakeAll();
    this.readEnd = new OpenFile(this, flags | O_RDONLY);
    this.readEnd.operations = { read: (task, to, count) => this.read(task, to, count), release };
    this.writeEnd = new OpenFile(this, flags | O_WRONLY);
    this.writeEnd.operations = { write: (task, from, n) => this.write(task, from, n), release };
  }

  /** It has no name to be opened by. */
  open(): never {
    return fail('ENXIO');
  }

  private *read(task: Task, to: number, count: number): Work<number> {
    if (count === 0) return 0;
    yield* this.until(
      task,
      this.readEnd,
      () => this.content.length > 0 || this.writeEnd.references === 0,
    );
    const bytes = this.content.subarray(0, count);
    this.content = this.content.subarray(bytes.length);
    this.changed.wakeAll();
    return yield* putBytes(task, to, bytes);
  }

  private *write(task: Task, from: number, count: number): Work<number> {
    for (let done = 0; done < count; done += PIPE_BUF) {
      const bytes = yield* getBytes(task, from + done, Math.min(count - done, PIPE_BUF));
      const fits = (): boolean => this.content.length + bytes.length <= CAPACITY;
      if (done > 0 && !fits() && this.writeEnd.shared.f_flags & O_NONBLOCK) return done;
      yield* this.until(task, this.writeEnd, () => fits() || this.readEnd.references === 0);
      if (this.readEnd.references === 0) {
        sendSignal(task, Signal.SIGPIPE);
        fail('EPIPE');
      }
      this.content = Buffer.concat([this.content, bytes]);
      this.changed.wakeAll();
    }
    return count;
  }

  private until(task: Task, end: OpenFile, isReady: () => boolean): Work {
    if (end.shared.f_flags & O_NONBLOCK && !isReady()) fail('EAGAIN');
    return this.changed.until(task, isReady);
  }
}
