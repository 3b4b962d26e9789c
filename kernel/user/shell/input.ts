import type { Program } from '../../guest/program.js';
import { O_RDONLY, SEEK_CUR } from '../abi.js';
import { fstat, lseek } from '../files.js';
import { attempt, close, open } from '../system-calls.js';
import { CommandError, explaining, type Invocation } from './command.js';
import { readFrom, type Sink, type Source } from './streams.js';

export const READ_BYTES = 16 * 1024;
/** How much of a device is read before it counts as endless: to be shown, and to be worked on. */
const SHOWN_KIB = 64;
export const DEVICE_KIB = 4096;
/** Files of /proc and /sys have no true size, and the kernel's own give a page for each read. */
const READS_BEYOND_SIZE = 8192;

export interface InputOptions {
  /** How much of a device to read without finding its end. */
  readonly deviceKib: number;
  /** Says `can't open 'FILE'` and `read error`, as some of BusyBox's commands do, and not `FILE`. */
  readonly hasLongErrors?: boolean;
}

/** A file, device or pipe that a command reads. A driver's read may never return 0, so this gives up. */
export class Input {
  private bytes = 0;
  private readsBeyondSize = 0;

  constructor(
    private readonly source: Source,
    readonly name: string,
    /** Absent for a pipe or the keyboard, whose other end has limits of its own. */
    private readonly extent: { readonly size: number } | { readonly kib: number } | undefined,
    private readonly failure: string,
  ) {}

  /** One read. The result is empty at the end. */
  *read(length = READ_BYTES): Program<Buffer> {
    const { extent } = this;
    if (extent && 'kib' in extent && this.bytes >= extent.kib * 1024)
      this.stop(`${extent.kib} KiB`);
    if (extent && 'size' in extent && this.bytes > extent.size) {
      if (++this.readsBeyondSize > READS_BEYOND_SIZE) this.stop(`${READS_BEYOND_SIZE} reads`);
    }
    const bytes = yield* explaining(this.failure, readFrom(this.source, length));
    this.bytes += bytes.length;
    return bytes;
  }

  /** Moves on with `lseek`, or where that fails by reading blocks. */
  *skip(length: number, blockSize: number): Program<void> {
    const { source } = this;
    if (length === 0) return;
    if (typeof source === 'number') {
      const position = yield* attempt(lseek(source, length, SEEK_CUR));
      if (typeof position === 'number') return;
    }
    for (let left = length, bytes; left > 0; left -= bytes.length) {
      bytes = yield* this.read(Math.min(left, blockSize));
      if (bytes.length === 0) return;
    }
  }

  private stop(amount: string): never {
    throw new CommandError(
      `${this.name}: stopped after ${amount} with no end of file; a read at the end must return 0` +
        ' (use head -c N if it is meant to be endless)',
    );
  }
}

/** The limit for a command that shows all that it reads. The reader of a pipe may want more. */
export function* limitFor(stdout: Sink): Program<number> {
  const isPipe = typeof stdout === 'number' && (yield* fstat(stdout)).type === 'fifo';
  return isPipe ? DEVICE_KIB : SHOWN_KIB;
}

/** A command that is given no file reads its standard input. */
export const inputPaths = (operands: readonly string[]): readonly string[] =>
  operands.length > 0 ? operands : ['-'];

/** Runs `use` on a file, or for `-` on the standard input. */
export function* withInput<Result>(
  { stdin }: Pick<Invocation, 'stdin'>,
  path: string,
  { deviceKib, hasLongErrors }: InputOptions,
  use: (input: Input) => Program<Result>,
): Program<Result> {
  const name = path === '-' ? 'standard input' : path;
  const opening = hasLongErrors ? `can't open '${path}'` : path;
  const opened = path === '-' ? undefined : yield* explaining(opening, open(path, O_RDONLY));
  try {
    const source = opened ?? stdin;
    const status = typeof source === 'number' ? yield* fstat(source) : undefined;
    const extent =
      status && status.type !== 'fifo'
        ? status.type === 'file'
          ? { size: status.size }
          : { kib: deviceKib }
        : undefined;
    return yield* use(new Input(source, name, extent, hasLongErrors ? 'read error' : name));
  } finally {
    if (opened !== undefined) yield* close(opened);
  }
}
