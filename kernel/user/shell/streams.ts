import { O_APPEND, O_CLOEXEC, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY, STDIN } from '../abi.js';
import type { Program } from '../program.js';
import { attempt, open, SystemCallError, writeAll } from '../system-calls.js';
import type { Redirection } from './parse.js';

/** Takes a command's output to the host. The bytes may hold any control code. */
export type HostSink = (bytes: Uint8Array) => void;

/** Where output goes: to the host, or to a descriptor of the process. */
export type Sink = HostSink | number;

export interface Streams {
  readonly stdin: number;
  readonly stdout: Sink;
  readonly stderr: Sink;
}

export interface HostStreams {
  readonly stdout: HostSink;
  readonly stderr: HostSink;
}

const OPEN_FLAGS = {
  '<': O_RDONLY,
  '>': O_WRONLY | O_CREAT | O_TRUNC,
  '>>': O_WRONLY | O_CREAT | O_APPEND,
};
const STREAM_NAMES = ['stdin', 'stdout', 'stderr'] as const;

export function* print(sink: Sink, data: Uint8Array | string): Program<void> {
  if (typeof sink === 'number') yield* writeAll(sink, data);
  else sink(typeof data === 'string' ? Buffer.from(data) : data);
}

/** Opens a command's files, left to right. Reports the first that fails, and then gives nothing. */
export function* redirect(
  host: HostStreams,
  redirections: readonly Redirection[],
): Program<Streams | undefined> {
  let streams: Streams = { stdin: STDIN, ...host };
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
