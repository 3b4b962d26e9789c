/** The clients of a driver whose interface is not known. What they read is never judged. */
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } from '../../../kernel/user/abi.js';
import { Errno } from '../../../kernel/user/errno.js';
import { lseek } from '../../../kernel/user/files.js';
import { insmodFile, modulePath, rmmod } from '../../../kernel/user/modules.js';
import {
  attempt,
  read,
  sleep,
  SystemCallError,
  withFile,
  write,
} from '../../../kernel/user/system-calls.js';
import type { DriverFile } from '../bugs/files.js';
import type { Client, ClientProgram, Scenario, Workload } from './workload.js';

export interface AnyClient extends Client {
  /** A file, or what else it stands for in a sentence. One scenario has a client of it alone. */
  readonly uses: string;
}

export interface AnyScenario extends Scenario {
  readonly clients: readonly AnyClient[];
  /** Whether its two clients use different files, which may have nothing in common. */
  readonly isForPair?: boolean;
}

interface AnyWorkload extends Workload {
  readonly scenarios: readonly AnyScenario[];
  readonly untried: readonly string[];
}

const MOST_FILES = 16;
const READ_BYTES = 4096;
const RMMOD_PAUSES: readonly Nanoseconds[] = [1e6, 10e6, 30e6, 0];
const SEEK_SET = 0;
/** Two numbers that most drivers take, and that differ in length. */
const [SHORT, LONG] = [1, 12];

/** As text, or else as a C `int`. */
function* writeNumber(fd: number, value: number): Program<void> {
  const result = yield* attempt(write(fd, `${value}\n`));
  if (result instanceof SystemCallError && result.errno === Errno.EINVAL)
    yield* attempt(write(fd, Uint8Array.of(value, 0, 0, 0)));
}

function* readFrom(path: string): Program<void> {
  yield* attempt(withFile(path, O_RDONLY, (fd) => read(fd, READ_BYTES)));
}

function* writeTo(path: string, values: readonly number[]): Program<void> {
  yield* attempt(
    withFile(path, O_WRONLY | O_TRUNC, function* (fd) {
      for (const value of values) yield* writeNumber(fd, value);
    }),
  );
}

function* writeAndRead(path: string, value: number): Program<void> {
  const error = yield* attempt(
    withFile(path, O_RDWR, function* (fd) {
      yield* writeNumber(fd, value);
      yield* attempt(lseek(fd, 0, SEEK_SET));
      yield* attempt(read(fd, READ_BYTES));
    }),
  );
  if (!error) return;
  // A driver may allow only one direction at a time.
  yield* writeTo(path, [value]);
  yield* readFrom(path);
}

/** Trying again lets `rmmod` come right after another client's last close. */
function* removeOnceUnused(name: string): Program<void> {
  for (const pause of RMMOD_PAUSES) {
    if ((yield* attempt(rmmod(name)))?.errno !== Errno.EAGAIN) return;
    yield* sleep(pause);
  }
}

const reader = ({ path }: DriverFile): AnyClient => ({
  uses: path,
  description: `reads ${path}`,
  run: () => readFrom(path),
});

const writer = ({ path }: DriverFile, values: readonly number[]): AnyClient => ({
  uses: path,
  description: `writes ${values.join(' and ')} to ${path}`,
  run: () => writeTo(path, values),
});

/** A client that does all that the file allows. */
function user(file: DriverFile, value: number): AnyClient {
  const { path, isReadable, isWritable } = file;
  if (!isWritable) return reader(file);
  if (!isReadable) return writer(file, [value]);
  const description = `writes ${value} to ${path} and reads it`;
  return { uses: path, description, run: () => writeAndRead(path, value) };
}

/** Files with a new name come first, since devices of one kind have the same attributes. */
function mostVaried(files: readonly DriverFile[]): DriverFile[] {
  const names = files.map(({ path }) => path.replace(/^.*\/|\d+/g, ''));
  const isFirst = (index: number): boolean => names.indexOf(names[index]!) === index;
  return [...files.filter((_, at) => isFirst(at)), ...files.filter((_, at) => !isFirst(at))];
}

/** `script` runs the author's own commands. A token names a scenario by its place in the result. */
export function anyDriverWorkload(
  { name, parameters }: ModuleImage,
  found: readonly DriverFile[],
  script?: ClientProgram,
): AnyWorkload {
  const files = mostVaried(found).slice(0, MOST_FILES);
  const remover: AnyClient = {
    uses: 'rmmod',
    description: 'removes the module',
    run: () => removeOnceUnused(name),
  };
  // What init starts may be over before any other client runs.
  const loader: AnyClient = {
    uses: 'insmod',
    description: 'removes the module and loads it again',
    *run() {
      yield* attempt(rmmod(name));
      yield* attempt(insmodFile(modulePath(name), parameters));
    },
  };
  const idler: AnyClient = {
    uses: "the driver's own tasks",
    description: 'does nothing',
    *run() {},
  };
  const authors: AnyClient[] = script
    ? [{ uses: 'the commands of --exec', description: 'runs the commands of --exec', run: script }]
    : [];
  const users = files.map((file) => user(file, LONG));
  const of = (...clients: AnyClient[]): AnyScenario => ({ clients });
  const scenarios = [
    ...[...authors, ...users, idler, remover, loader].map((client) => of(client)),
    ...authors.flatMap((own) => [own, remover, ...users].map((other) => of(own, other))),
    ...files.map((file, at) => of(users[at]!, user(file, SHORT))),
    ...files
      .filter(
        ({ isReadable, isWritable, role }) => isReadable && isWritable && role !== 'parameter',
      )
      .map((file) => of(writer(file, [LONG, SHORT]), reader(file), reader(file))),
    ...users.map((client) => of(client, remover)),
    // A second write replaces what the first has stored.
    ...files
      .filter(({ isWritable, role }) => isWritable && role !== 'parameter')
      .map((file) => of(writer(file, [LONG, SHORT]), writer(file, [SHORT, LONG]))),
    ...files.flatMap((file, at) =>
      users.slice(0, at).map((other) => ({ ...of(other, user(file, SHORT)), isForPair: true })),
    ),
  ];
  const untried =
    found.length > MOST_FILES
      ? [`Only ${MOST_FILES} of its ${found.length} files were raced.`]
      : [];
  return { scenarios, untried, wholeDriver: true };
}
