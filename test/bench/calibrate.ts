/**
 * Prints the guest time of the same operations on the built-in kernel and on Linux, to check
 * `kernel/builtin/costs.ts` against. Needs the Linux set-up: npx tsx test/bench/calibrate.ts
 */
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS, type Guest } from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { O_CREAT, O_RDWR } from '../../kernel/user/abi.js';
import { insmodFile, rmmod } from '../../kernel/user/modules.js';
import * as sys from '../../kernel/user/system-calls.js';
import { kfetch } from '../../source/kfetch/client.js';
import { KFETCH_PATH } from '../../source/kfetch/device.js';
import type { Subject } from '../kernel/conformance/subject.js';
import { builtinSubject, linuxSubject } from '../kernel/conformance/subjects.js';
import { linuxInstallation } from '../support/linux.js';

const ROUNDS = 200;
const MASK = new Uint8Array(Int32Array.of(63).buffer);

/** Sets up, and gives what to repeat. */
type Operation = (module: ModuleImage) => Program<() => Program<unknown>>;

const plain = (step: (module: ModuleImage) => Program<unknown>): Operation =>
  function* (module) {
    yield* step(module);
    return () => step(module);
  };

const onFile = (path: string, step: (fd: number) => Program<unknown>): Operation =>
  function* () {
    const fd = yield* sys.open(path, O_RDWR);
    return () => step(fd);
  };

function* echo(from: number, to: number): Program<void> {
  for (let round = 0; round < ROUNDS; round++) yield* sys.write(to, yield* sys.read(from, 1));
}

const OPERATIONS: Record<string, Operation> = {
  getpid: plain(sys.getpid),
  'write to /dev/null': onFile('/dev/null', (fd) => sys.write(fd, MASK)),
  'open and close /dev/null': plain(function* () {
    yield* sys.close(yield* sys.open('/dev/null'));
  }),
  'write 4 KB to a file': function* () {
    const fd = yield* sys.open('/tmp/file', O_RDWR | O_CREAT);
    return () => sys.write(fd, new Uint8Array(4096));
  },
  'read /proc/uptime': plain(() => sys.readFile('/proc/uptime')),
  'sleep for 1 ms': plain(() => sys.sleep(1e6)),
  'a byte to another process and back': function* () {
    const [there, back] = [yield* sys.pipe(), yield* sys.pipe()];
    yield* sys.fork(echo(there.readEnd, back.writeEnd));
    return function* () {
      yield* sys.write(there.writeEnd, 'x');
      yield* sys.read(back.readEnd, 1);
    };
  },
  'fork, exit and wait': plain(function* () {
    yield* sys.wait(yield* sys.fork(sys.getpid()));
  }),
  'open and close /dev/kfetch': plain(function* () {
    yield* sys.close(yield* sys.open(KFETCH_PATH));
  }),
  'write the mask': onFile(KFETCH_PATH, (fd) => sys.write(fd, MASK)),
  "the client's open, read and close": plain(() => kfetch()),
  'rmmod and insmod': plain(function* ({ name }) {
    yield* rmmod(name);
    yield* insmodFile('/module');
  }),
};

const busyTime = (guest: Guest) =>
  guest.cpuTimes().reduce((sum, { user, kernel }) => sum + user + kernel, 0);

/** Microseconds of all CPUs together, a round. */
function* measure(guest: Guest, operation: Operation, module: ModuleImage): Program<number> {
  const step = yield* operation(module);
  const before = busyTime(guest);
  for (let round = 0; round < ROUNDS; round++) yield* step();
  return (busyTime(guest) - before) / ROUNDS / 1000;
}

async function measureAll(subject: Subject): Promise<Map<string, number>> {
  const project = await subject.open('kfetch');
  const module = (await project.build().finally(() => project.dispose())).module!;
  const guest = await subject.boot(DEFAULT_BOOT_OPTIONS);
  const figures = new Map<string, number>();
  await guest.load(module);
  await guest.run(sys.writeFile('/module', module.bytes));

  function* client(): Program<void> {
    for (let round = 0; round < ROUNDS; round++) yield* kfetch();
  }
  await Promise.all([1, 2, 3, 4].map(() => guest.run(client())));
  const { hold, wait, contended, taken } = guest.locks()[0]!;
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    figures.set(name, await guest.run(measure(guest, operation, module), { timeout: Infinity }));
  }
  figures.set('4 clients: mean hold of the lock', hold.total / hold.count / 1000);
  figures.set('4 clients: mean wait for it', wait.total / wait.count / 1000);
  figures.set('4 clients: contended, in %', (100 * contended) / taken);
  guest.dispose();
  return figures;
}

const builtin = await measureAll(builtinSubject);
const linux = await measureAll(linuxSubject(await linuxInstallation()));
console.log('| Operation | Built-in, µs | Linux, µs | Ratio |\n|---|--:|--:|--:|');
for (const [name, ours] of builtin) {
  const theirs = linux.get(name)!;
  console.log(
    `| ${name} | ${ours.toFixed(1)} | ${theirs.toFixed(1)} | ${(ours / theirs).toFixed(2)} |`,
  );
}
