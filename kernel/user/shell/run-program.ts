import { O_CLOEXEC, STDERR, STDIN, STDOUT } from '../abi.js';
import type { Program } from '../program.js';
import * as sys from '../system-calls.js';
import { type HostSink, print, type Sink, type Streams } from './streams.js';

const ENVIRONMENT = ['HOME=/', 'PATH=/', 'TERM=linux'];
const RELAY_BYTES = 16 * 1024;
const STATUS_NOT_RUNNABLE = 126;
const STATUS_NOT_FOUND = 127;
const BUILD_ADVICE = 'build it with riscv64-linux-gnu-gcc -static';

/** What a shell says of a program that a signal ended. It is silent about SIGINT and SIGPIPE. */
const SIGNAL_MESSAGES: Readonly<Record<number, string>> = {
  1: 'Hangup',
  3: 'Quit',
  4: 'Illegal instruction',
  5: 'Trace/breakpoint trap',
  6: 'Aborted',
  7: 'Bus error',
  8: 'Floating point exception',
  9: 'Killed',
  11: 'Segmentation fault',
  14: 'Alarm clock',
  15: 'Terminated',
};

function* relay(readEnd: number, sink: HostSink): Program<void> {
  for (let bytes; (bytes = yield* sys.read(readEnd, RELAY_BYTES)).length > 0;) sink(bytes);
}

/** Becomes the program, or says why not and gives the exit status. */
function* become(argv: readonly string[]): Program<number> {
  const [name = ''] = argv;
  const path = name.includes('/') ? name : `/${name}`;
  const error = yield* sys.attempt(sys.execve(path, argv, ENVIRONMENT));
  let reason = error?.code === 'ENOEXEC' ? `${error.message}; ${BUILD_ADVICE}` : error?.message;
  if (error?.code === 'ENOENT') {
    const exists = typeof (yield* sys.attempt(sys.open(path))) === 'number';
    reason = exists ? `its loader is not in the guest; ${BUILD_ADVICE}` : 'not found';
  }
  yield* print(STDERR, `sh: ${name}: ${reason}\n`);
  return error?.code === 'ENOENT' ? STATUS_NOT_FOUND : STATUS_NOT_RUNNABLE;
}

/** Runs a program from the guest's files, and gives its exit status. */
export function* runProgram(argv: readonly string[], streams: Streams): Program<number> {
  // Output for the host goes through a pipe. One that serves both streams keeps their order.
  const pipes = new Map<HostSink, { readEnd: number; writeEnd: number }>();
  function* descriptorOf(sink: Sink): Program<number> {
    if (typeof sink === 'number') return sink;
    const pipe = pipes.get(sink) ?? (yield* sys.pipe(O_CLOEXEC));
    pipes.set(sink, pipe);
    return pipe.writeEnd;
  }
  const stdout = yield* descriptorOf(streams.stdout);
  const stderr = yield* descriptorOf(streams.stderr);
  function* child(): Program<number> {
    yield* sys.dup(streams.stdin, STDIN);
    yield* sys.dup(stdout, STDOUT);
    yield* sys.dup(stderr, STDERR);
    return yield* become(argv);
  }
  const pid = yield* sys.fork(child());

  for (const { writeEnd } of pipes.values()) yield* sys.close(writeEnd);
  const [first, second] = [...pipes].map(([sink, { readEnd }]) => relay(readEnd, sink));
  const secondRelay = second && (yield* sys.fork(second));
  if (first) yield* first;
  if (secondRelay) yield* sys.wait(secondRelay);

  const { status, signal = 0 } = yield* sys.wait(pid);
  const message = SIGNAL_MESSAGES[signal];
  if (message) yield* print(streams.stderr, `${message}\n`);
  return status;
}
