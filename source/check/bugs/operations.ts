/** What is done with each of a driver's files, from ordinary use to calls that it should refuse. */
import type { Guest, Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { O_APPEND, O_NONBLOCK, O_TRUNC } from '../../../kernel/user/abi.js';
import { lseek } from '../../../kernel/user/files.js';
import { rmmod } from '../../../kernel/user/modules.js';
import { read, sleep, systemCall, write } from '../../../kernel/user/system-calls.js';
import { type FileCall, FileClient, runClients } from './calls.js';
import type { DriverFile } from './files.js';

/** Some use of a loaded driver, which ends with all its files closed. */
export interface Operation {
  /** Names it in a report, as in `during a read of /dev/toy`. */
  readonly occasion: string;
  /** Whether a sound driver may take very long over it, as when a number sets a delay. */
  readonly maySlowDown?: boolean;
  /**
   * A call that fails or that waits for data is no failure. Gives false if the driver was too slow for
   * all the calls. Rejects with a `GuestError` at a fatal fault.
   */
  run(guest: Guest): Promise<boolean | void>;
}

const PAGE = 4096;
const UNMAPPED = 8;
const [SEEK_SET, SEEK_CUR, SEEK_END] = [0, 1, 2];
/** The sizes that people give to buffers, and the lengths just beside them. */
const LENGTHS = [
  2,
  4,
  8,
  10,
  16,
  20,
  32,
  50,
  64,
  80,
  100,
  128,
  200,
  256,
  512,
  1000,
  1024,
  2048,
  PAGE,
].flatMap((size) => [size - 1, size, size + 1]);
/** More than a kernel stack, or the data of a small module. */
const LONG_LENGTH = (64 << 10) + 1;
const OFFSETS = [1, 100, PAGE, 1 << 20, 2 ** 31, 2 ** 32 + 1];
/** Texts that a driver may parse, and bytes that it may take for an index. */
const VALUES = [
  '0\n',
  '2\n',
  '-1\n',
  '255\n',
  '100000\n',
  '\n',
  '%s%n',
  '\0\0\0\0',
  '\xff\xff\xff\xff',
];
/** It is a number as text, and as long as an `int`, so that few drivers refuse it. */
const ONE = '001\n';
const MOST_READS = 40;
const OVERLAP: Nanoseconds = 10e6;

/** A description of calls, which leaves out what the file does not allow. */
interface Calls {
  reads(length: number, times?: number): FileCall[];
  writes(data: string): FileCall[];
}

const callsFor = ({ isReadable, isWritable }: DriverFile): Calls => ({
  reads: (length, times = 1) => (isReadable ? [(fd) => readToEnd(fd, length, times)] : []),
  writes: (data) => (isWritable ? [(fd) => write(fd, Buffer.from(data, 'latin1'))] : []),
});

function* readToEnd(fd: number, length: number, times: number): Program<void> {
  while (times-- > 0 && (yield* read(fd, length)).length > 0);
}

const seek =
  (offset: number, whence = SEEK_SET): FileCall =>
  (fd) =>
    lseek(fd, offset, whence);
const pause =
  (time: Nanoseconds): FileCall =>
  () =>
    sleep(time);

/** Each list of calls gets an open file of its own, one after another. */
const inTurn = (
  file: DriverFile,
  occasion: string,
  lists: FileCall[][],
  flags?: number,
): Operation => ({
  occasion,
  async run(guest) {
    for (const calls of lists.filter(({ length }) => length > 0))
      if (!(await runClients(guest, [new FileClient(file, calls, flags)]))) return false;
    return true;
  },
});

/** What `cat`, `echo >`, `echo >>` and `cat` again would do, each with its own way to open the file. */
export function ordinaryUse(file: DriverFile): Operation {
  const { reads, writes } = callsFor(file);
  const occasion = `during ordinary use of ${file.path}`;
  const cat = inTurn({ ...file, isWritable: false }, occasion, [reads(PAGE, 2)]);
  const echoes = [O_TRUNC, O_APPEND].map((flag) =>
    inTurn({ ...file, isReadable: false }, occasion, [writes(ONE)], flag),
  );
  return {
    occasion,
    async run(guest) {
      for (const each of file.isWritable ? [cat, ...echoes, cat] : [cat]) await each.run(guest);
    },
  };
}

export function readOnce(file: DriverFile): Operation {
  return inTurn(file, `during a read of ${file.path}`, [callsFor(file).reads(PAGE)], O_NONBLOCK);
}

/** Each process uses the file while the other has it open, and one also after the other has closed it. */
function twoOpens(file: DriverFile): Operation {
  const { reads, writes } = callsFor(file);
  const use = [...writes(ONE), ...reads(PAGE)];
  const first = [pause(2 * OVERLAP), ...use];
  const second = [pause(OVERLAP), ...use, pause(2 * OVERLAP), ...use];
  return {
    occasion: `while two processes had ${file.path} open`,
    run: (guest) =>
      runClients(
        guest,
        [first, second].map((calls) => new FileClient(file, calls)),
      ),
  };
}

/** In this order a driver's state builds up: the reads come before any write, and short writes before long. */
export function operationsOn(file: DriverFile): Operation[] {
  const { path, role, isReadable, isWritable } = file;
  const { reads, writes } = callsFor(file);
  const use = [...reads(16), ...writes('A'.repeat(16))];
  const writeAndRead = (data: string): FileCall[] =>
    isWritable ? [...writes(data), seek(0), ...reads(PAGE)] : [];
  const slow = (operation: Operation): Operation => ({ ...operation, maySlowDown: true });
  const values = slow(
    inTurn(file, `after odd values were written to ${path}`, [VALUES.flatMap(writeAndRead)]),
  );
  const lengths = inTurn(file, `during writes of 0 to ${PAGE + 1} bytes to ${path}`, [
    [0, ...LENGTHS].flatMap((length) => [seek(0), ...writeAndRead('A'.repeat(length))]),
  ]);
  // sysfs deals with the reader's length, address and position, so the driver sees none of them.
  if (role === 'attribute' || role === 'parameter') return [ordinaryUse(file), lengths, values];
  const bad =
    (name: 'read' | 'write'): FileCall =>
    (fd) =>
      systemCall(name, [fd, UNMAPPED, 16]);
  return [
    ordinaryUse(file),
    inTurn(
      file,
      `during reads of many lengths from ${path}`,
      [0, 1, 7, 100].map((length) => reads(length, MOST_READS)),
    ),
    inTurn(file, `during calls on ${path} that must not wait`, [[...use, ...use]], O_NONBLOCK),
    inTurn(file, `during many short writes to ${path}`, [
      [...Array.from({ length: 3 * MOST_READS }, () => writes('A')).flat(), ...reads(PAGE)],
      Array.from({ length: MOST_READS }, () => writes('A'.repeat(250))).flat(),
    ]),
    twoOpens(file),
    lengths,
    inTurn(file, `during calls on ${path} with a bad address`, [
      [...(isWritable ? [bad('write')] : []), ...writes(ONE)],
      [...(isReadable ? [bad('read')] : []), ...reads(PAGE)],
    ]),
    inTurn(file, `after seeks in ${path}`, [
      [seek(0, SEEK_END), ...use, seek(-1, SEEK_CUR), ...use, seek(-PAGE, SEEK_CUR), ...use],
      ...OFFSETS.map((offset): FileCall[] => [
        (fd) => systemCall('pread64', [fd, { outputLength: 16 }, 16, offset]),
        seek(offset),
        ...use,
      ]),
    ]),
    slow(
      inTurn(file, `during calls of ${LONG_LENGTH} bytes on ${path}`, [
        reads(LONG_LENGTH),
        writeAndRead('A'.repeat(LONG_LENGTH)),
      ]),
    ),
    values,
  ];
}

/** The kernel should refuse the `rmmod`, or else cut the file off from the driver. */
export function unloadWhileOpen(file: DriverFile, module: string): Operation {
  const calls = [() => rmmod(module), ...callsFor(file).reads(PAGE)];
  return inTurn(file, `after rmmod while ${file.path} was open`, [calls], O_NONBLOCK);
}
