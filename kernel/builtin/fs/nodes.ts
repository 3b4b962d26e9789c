/** What a path can lead to. There is one tree, with /dev, /proc and /sys built in. */
import { S_IFCHR, S_IFDIR, S_IFLNK, S_IFMT, S_IFREG } from '../../user/abi.js';
import { Cost } from '../costs.js';
import { getBytes, putBytes } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import { type FileOperations, type OpenFile, seekWithin } from './open-file.js';

export interface Node {
  /** Type and permissions. */
  mode: number;
  readonly size?: number;
  /** The `dev_t` of a device node. */
  readonly device?: number;
  /** Returns the operations of a file that is being opened. */
  open(task: Task, file: OpenFile): Work<FileOperations>;
  /** Its name has been removed. */
  unlinked?(): void;
}

export type Entries = Iterable<readonly [string, Node]>;

/** A folder whose entries are stored. Processes may add to it. */
export class Folder implements Node {
  mode: number;
  readonly stored: Map<string, Node>;

  constructor(entries: Record<string, Node> = {}, permissions = 0o755) {
    this.stored = new Map(Object.entries(entries));
    this.mode = S_IFDIR | permissions;
  }

  entries(): ReadonlyMap<string, Node> {
    return this.stored;
  }

  /** The entries, for changing them. */
  editable(): Map<string, Node> {
    return this.stored;
  }

  *open(): Work<FileOperations> {
    yield Cost.open;
    return { read: () => fail('EISDIR'), seek: seekWithin(() => 0) };
  }
}

/** A folder of /proc or /sys, whose entries are made from the kernel's state at each access. */
export class GeneratedFolder extends Folder {
  constructor(private readonly list: () => Entries) {
    super({}, 0o555);
  }

  override entries(): ReadonlyMap<string, Node> {
    return new Map(this.list());
  }

  override editable(): never {
    return fail('EACCES');
  }
}

export const fixedFolder = (entries: Record<string, Node>): Folder =>
  new GeneratedFolder(() => Object.entries(entries));

export class Link implements Node {
  mode = S_IFLNK | 0o777;

  constructor(readonly target: () => string) {}

  open(): never {
    return fail('ELOOP');
  }
}

export class DeviceNode implements Node {
  mode: number;

  constructor(
    readonly device: number,
    permissions: number,
    type: number = S_IFCHR,
  ) {
    this.mode = type | permissions;
  }

  *open(task: Task, file: OpenFile): Work<FileOperations> {
    yield Cost.open;
    // No driver here has block devices.
    if ((this.mode & S_IFMT) !== S_IFCHR) fail('ENXIO');
    const open = task.kernel.charDevices.find(this.device) ?? fail('ENXIO');
    return yield* open(task, file);
  }
}

const LONGEST_STORE = 4096;

/** A file of /proc or /sys. A read from its start makes the text, and later reads go on in that. */
export class GeneratedFile implements Node {
  mode: number;

  constructor(
    private readonly show: () => string,
    private readonly store?: (text: string, task: Task) => Work | void,
    permissions = store ? 0o644 : 0o444,
  ) {
    this.mode = S_IFREG | permissions;
  }

  *open(_: Task, file: OpenFile): Work<FileOperations> {
    const { show, store } = this;
    let text: Buffer | undefined;
    yield Cost.open;
    if (file.isWritable && !store) fail('EACCES');
    return {
      *read(task, to, count, position) {
        if (!text || position.value === 0) {
          text = Buffer.from(show());
          yield Cost.generate;
        }
        const done = yield* putBytes(task, to, text.subarray(position.value).subarray(0, count));
        position.value += done;
        return done;
      },
      *write(task, from, count) {
        const bytes = yield* getBytes(task, from, Math.min(count, LONGEST_STORE));
        yield* store!(String(bytes).replace(/\n$/, ''), task) ?? [];
        return bytes.length;
      },
      seek: seekWithin(() => 0),
    };
  }
}
