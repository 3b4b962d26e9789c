import type { Program } from '../../guest/program.js';
import { O_CLOEXEC, O_RDONLY, SIGINT, STDERR, STDIN, STDOUT } from '../abi.js';
import { joinPath, stat } from '../files.js';
import * as sys from '../system-calls.js';
import { reporting } from './command.js';
import { awaitChild } from './signals.js';
import {
  type HostWriter,
  print,
  readFrom,
  type Sink,
  type Source,
  type Streams,
} from './streams.js';

/** Where a name without a slash is looked for. Copied files lie in `/`; an initramfs brings the rest. */
export const PATH = [
  '/',
  '/usr/local/sbin',
  '/usr/local/bin',
  '/sbin',
  '/usr/sbin',
  '/bin',
  '/usr/bin',
];
/**
 * BusyBox acts as the program whose name it is called by. Many an initramfs links those only in
 * `/init`.
 */
const BUSYBOX = '/bin/busybox';
const ENVIRONMENT = ['HOME=/', `PATH=${PATH.join(':')}`, 'TERM=linux'];
const PIPE_BYTES = 64 * 1024;
const RELAY_BYTES = 16 * 1024;
/** Linux's `BINPRM_BUF_SIZE`: how much of a script it searches for the interpreter. */
const SCRIPT_HEAD_BYTES = 256;
const STATUS_NOT_RUNNABLE = 126;
const STATUS_NOT_FOUND = 127;
const BUILD_ADVICE = 'build it with riscv64-linux-gnu-gcc -static';

function* relay(from: Source, to: Sink): Program<void> {
  for (let bytes; (bytes = yield* readFrom(from, RELAY_BYTES)).length > 0;) yield* print(to, bytes);
}

function* isFile(path: string): Program<boolean> {
  return (yield* sys.orElse(stat(path), undefined))?.type === 'file';
}

function* find(name: string): Program<string | undefined> {
  if (name.includes('/')) return name;
  for (const path of [...PATH.map((folder) => joinPath(folder, name)), BUSYBOX]) {
    if (yield* isFile(path)) return path;
  }
  return undefined;
}

/** `execve` gives `ENOENT` also for a file that is there, if what should run it is not. */
function* explainMissing(path: string): Program<string> {
  if (!(yield* isFile(path))) return 'not found';
  const head = yield* sys.withFile(path, O_RDONLY, (fd) => sys.read(fd, SCRIPT_HEAD_BYTES));
  const [, interpreter] = /^#![ \t]*([^ \t\n]+)/.exec(String(head)) ?? [];
  if (interpreter === undefined) return `its loader is not in the guest; ${BUILD_ADVICE}`;
  if (interpreter.endsWith('\r')) return 'its lines end in CR LF; save it with LF';
  const advice = (yield* isFile(BUSYBOX)) ? 'run busybox --install -s' : 'bring it with --initrd';
  return `its interpreter ${interpreter} is not in the guest; ${advice}`;
}

/** Becomes the program, or gives the reason why not and the exit status. */
function* become(argv: readonly string[]): Program<[reason: string, status: number]> {
  const path = yield* find(argv[0] ?? '');
  if (path === undefined) return ['not found', STATUS_NOT_FOUND];
  const { code, message } = (yield* sys.attempt(sys.execve(path, argv, ENVIRONMENT)))!;
  if (code !== 'ENOENT') {
    return [code === 'ENOEXEC' ? `${message}; ${BUILD_ADVICE}` : message, STATUS_NOT_RUNNABLE];
  }
  return [yield* explainMissing(path), STATUS_NOT_FOUND];
}

/** Returns a descriptor for a source, and the process that feeds it where the source is the host. */
function* openInput(source: Source): Program<{ stdin: number; feeder?: number }> {
  if (typeof source === 'number') return { stdin: source };
  const { readEnd, writeEnd } = yield* sys.pipe(O_CLOEXEC);
  const feeder = yield* sys.fork(relay(source, writeEnd));
  yield* sys.close(writeEnd);
  return { stdin: readEnd, feeder };
}

/** Runs a program from the guest's files, and gives its exit status. */
export function* runProgram(argv: readonly string[], streams: Streams): Program<number> {
  const [name = ''] = argv;
  const { stdin, feeder } = yield* openInput(streams.stdin);
  // Output for the host goes through a pipe. One that serves both streams keeps their order.
  const pipes = new Map<HostWriter, { readEnd: number; writeEnd: number }>();
  function* descriptorOf(sink: Sink): Program<number> {
    if (typeof sink === 'number') return sink;
    const pipe = pipes.get(sink) ?? (yield* sys.pipe(O_CLOEXEC));
    pipes.set(sink, pipe);
    return pipe.writeEnd;
  }
  const stdout = yield* descriptorOf(streams.stdout);
  const stderr = yield* descriptorOf(streams.stderr);
  function* child(): Program<number> {
    yield* sys.dup(stdin, STDIN);
    yield* sys.dup(stdout, STDOUT);
    yield* sys.dup(stderr, STDERR);
    const [reason, status] = yield* become(argv);
    yield* print(STDERR, `sh: ${name}: ${reason}\n`);
    return status;
  }
  const pid = yield* sys.fork(child());
  // A program may catch Ctrl-C, and still have something to print.
  yield* sys.ignoreSignal(SIGINT);

  function* drain(readEnd: number, sink: Sink): Program<void> {
    const status = yield* reporting({ name, stderr: streams.stderr }, relay(readEnd, sink));
    if (status !== 0) yield* sys.kill(pid);
  }
  for (const { writeEnd } of pipes.values()) yield* sys.close(writeEnd);
  const [first, second] = [...pipes].map(([sink, { readEnd }]) => drain(readEnd, sink));
  const secondRelay = second && (yield* sys.fork(second));
  if (first) yield* first;
  if (secondRelay) yield* sys.wait(secondRelay);

  const status = yield* awaitChild(pid, streams.stderr);
  if (feeder && typeof streams.stdin !== 'number') {
    yield* sys.kill(feeder);
    yield* sys.wait(feeder);
    streams.stdin.putBack(yield* sys.read(stdin, PIPE_BYTES));
  }
  return status;
}
