/** Puts a program into a new address space, with the stack that a C library expects. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { Register } from '../../../machine/isa/formats.js';
import { pagePieces } from '../../../machine/memory.js';
import { Pte } from '../../../machine/privileged.js';
import { packLongs } from '../../user/abi.js';
import type { Kernel } from '../kernel.js';
import { AddressSpace, pageEnd, pageStart } from '../memory/address-space.js';
import { USER_LIMIT } from '../memory/page-table.js';
import { type Executable, PROGRAM_HEADER_SIZE, readExecutable } from './executable.js';
import type { Task } from './task.js';

const STACK_TOP = USER_LIMIT - PAGE_SIZE;
const STACK_SIZE = 8 << 20;
/** Mappings grow down from here, clear of the stack. */
export const MMAP_TOP = STACK_TOP - 16 * STACK_SIZE;

const READ_WRITE = Pte.R | Pte.W;
export const COMM_LENGTH = 15;
const RANDOM_BYTES = 16;
/** Keys of the auxiliary vector. */
const At = { end: 0, phdr: 3, phent: 4, phnum: 5, pagesz: 6, entry: 9, random: 25 } as const;

interface LoadedProgram {
  readonly space: AddressSpace;
  readonly entry: number;
  readonly stackPointer: number;
}

function fill({ pages }: Kernel, space: AddressSpace, address: number, data: Uint8Array): void {
  for (const [start, size] of pagePieces(address, data.length)) {
    const piece = data.subarray(start - address, start - address + size);
    pages.writable(space.resolve(start, Pte.R)!, size).set(piece);
  }
}

/** From the bottom: argc, argv, the environment, the auxiliary vector, and what they point to. */
function buildStack(
  kernel: Kernel,
  { entry, headers }: Executable,
  argv: readonly string[],
  environment: readonly string[],
): Buffer {
  const data: Uint8Array[] = [];
  let top = STACK_TOP;
  const push = (bytes: Uint8Array): number => {
    data.unshift(bytes);
    return (top -= bytes.length);
  };
  const vector = (texts: readonly string[]): number[] => [
    ...texts.map((text) => push(Buffer.from(`${text}\0`))),
    0,
  ];
  const words = [
    [argv.length],
    vector(argv),
    vector(environment),
    [At.phdr, headers.address, At.phent, PROGRAM_HEADER_SIZE, At.phnum, headers.count],
    [At.pagesz, PAGE_SIZE, At.entry, entry, At.random, push(kernel.random.bytes(RANDOM_BYTES))],
    [At.end, 0],
  ].flat();
  const table = packLongs(words);
  // The stack pointer must be a multiple of 16.
  push(new Uint8Array((top - table.length) % 16));
  push(table);
  return Buffer.concat(data);
}

export function loadProgram(
  kernel: Kernel,
  file: Buffer,
  argv: readonly string[],
  environment: readonly string[],
): LoadedProgram {
  const executable = readExecutable(file);
  const stack = buildStack(kernel, executable, argv, environment);
  const stackPointer = STACK_TOP - stack.length;
  const space = new AddressSpace(kernel.pages);
  space.filledBy(() => {
    for (const { address, size, data, access } of executable.segments) {
      const end = pageEnd(address + size);
      space.allow(pageStart(address), end, access);
      fill(kernel, space, address, data);
      if (end > space.heap.start) space.heap = { start: end, end };
    }
    space.allow(STACK_TOP - STACK_SIZE, STACK_TOP, READ_WRITE);
    fill(kernel, space, stackPointer, stack);
  });
  return { space, entry: executable.entry, stackPointer };
}

/** Makes the task start the program when it next returns to user mode. */
export function startProgram(task: Task, program: LoadedProgram, path: string): void {
  task.space = program.space;
  task.comm = path.slice(path.lastIndexOf('/') + 1).slice(0, COMM_LENGTH);
  task.frame.reset(program.entry);
  task.frame.set(Register.sp, program.stackPointer);
}
