/** The two ways in which output reaches the host. Each keeps an endless command from filling it. */
import { sleep } from '../system-calls.js';
import { CommandError } from './command.js';
import type { HostWriter, Streams } from './streams.js';

/** Takes a command's output. The bytes may hold any control code, and end anywhere in a character. */
type HostSink = (bytes: Uint8Array) => void;

/** One function for both streams keeps the order of a program's output. */
export interface HostStreams {
  readonly stdout: HostSink;
  readonly stderr: HostSink;
}

type Outputs = Omit<Streams, 'stdin'>;

const MAX_OUTPUT_MIB = 64;
/** After the limit, this much is still allowed, for the error message. */
const ERROR_ROOM_BYTES = 1024;
const TERMINAL_BYTES_PER_SECOND = 256 * 1024;
const TERMINAL_BURST_BYTES = 4096;

function wrap({ stdout, stderr }: HostStreams, writerOf: (sink: HostSink) => HostWriter): Outputs {
  const writer = writerOf(stdout);
  return { stdout: writer, stderr: stderr === stdout ? writer : writerOf(stderr) };
}

/** The streams of a script, in which a command fails if it prints too much. */
export function limited(host: HostStreams): Outputs {
  return wrap(host, (sink) => {
    let room = MAX_OUTPUT_MIB << 20;
    // eslint-disable-next-line require-yield -- It needs nothing of the kernel.
    return function* (bytes) {
      if ((room -= bytes.length) >= 0) return void sink(bytes);
      room = ERROR_ROOM_BYTES;
      throw new CommandError(`stopped after ${MAX_OUTPUT_MIB} MiB of output`);
    };
  });
}

/** The streams of an interactive shell, in which printing takes time, as on a terminal. */
export function paced(host: HostStreams): Outputs {
  return wrap(host, (sink) => {
    let bytesSinceSleep = 0;
    return function* (bytes) {
      sink(bytes);
      if ((bytesSinceSleep += bytes.length) < TERMINAL_BURST_BYTES) return;
      const seconds = bytesSinceSleep / TERMINAL_BYTES_PER_SECOND;
      bytesSinceSleep = 0;
      yield* sleep(seconds * 1e9);
    };
  });
}
