import type { Program } from '../../guest/program.js';
import { O_APPEND, O_CLOEXEC, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY } from '../abi.js';
import { attempt, open, read, SystemCallError, writeAll } from '../system-calls.js';
import type { Keyboard } from './keyboard.js';
import type { Redirection } from './parse.js';

/** Hands output to the host, and may hold the process back meanwhile. */
export type HostWriter = (bytes: Uint8Array) => Program<void>;

/** Where output goes: to the host, or to a descriptor of the process. */
export type Sink = HostWriter | number;
export type Source = Keyboard | number;

export interface Streams {
  readonly stdin: Source;
  readonly stdout: Sink;
  readonly stderr: Sink;
}

const OPEN_FLAGS = {
  '<': O_RDONLY,
  '>': O_WRONLY | O_CREAT | O_TRUNC,
  '>>': O_WRONLY | O_CREAT | O_APPEND,
};
const STREAM_NAMES = ['stdin', 'stdout', 'stderr'] as const;

export function print(sink: Sink, data: Uint8Array | string): Program<void> {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  return typeof sink === 'number' ? writeAll(sink, bytes) : sink(bytes);
}

export function printLines(sink: Sink, lines: readonly string[]): Program<void> {
  return print(sink, lines.map((line) => `${line}\n`).join(''));
}

/** One read. The result is empty at the end. */
export function readFrom(source: Source, length: number): Program<Buffer> {
  return typeof source === 'number' ? read(source, length) : source.read(length);
}

/** Opens a command's files, left to right. Reports the first that fails, and then gives nothing. */
export function* redirect(
  given: Streams,
  redirections: readonly Redirection[],
): Program<Streams | undefined> {
  let streams = given;
  for (const { fd, operator, target } of redirections) {
    const opened =
      operator === '>&'
        ? streams[target === '1' ? 'stdout' : 'stderr']
        : yield* attempt(open(target, OPEN_FLAGS[operator] | O_CLOEXEC));
    if (opened instanceof SystemCallError) {
      const verb = operator === '<' ? 'open' : 'create';
      yield* print(streams.stderr, `sh: can't ${verb} ${target}: ${opened.message}\n`);
      return undefined;
    }
    streams = { ...streams, [STREAM_NAMES[fd] ?? 'stdout']: opened };
  }
  return streams;
}
