/** The kernel's way into the memory of a process, through its page tables and with its rights. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { Pte } from '../../../machine/privileged.js';
import { packLongs } from '../../user/abi.js';
import { copyCost, Cost } from '../costs.js';
import type { Task } from '../process/task.js';
import { fail, KernelError, type Work } from '../work.js';
import { USER_LIMIT } from './page-table.js';

const PATH_MAX = 4096;

/** Linux's `access_ok`: whether a range lies where processes have their memory. */
export const isUserRange = (address: number, length: number): boolean =>
  address >= 0 && length >= 0 && address + length <= USER_LIMIT;

/** The RAM behind a user address, up to the end of its page. Nothing if using it so is a fault. */
function userBytes(task: Task, address: number, most: number, use: number): Uint8Array | undefined {
  const { pages } = task.kernel;
  const length = Math.min(most, PAGE_SIZE - (address % PAGE_SIZE));
  try {
    const physical = task.space.resolve(address, use);
    if (physical === undefined) return undefined;
    return use === Pte.W ? pages.writable(physical, length) : pages.readable(physical, length);
  } catch (error) {
    if (error instanceof KernelError) return undefined;
    throw error;
  }
}

/** Copies a page at a time, up to the first fault. Returns the number of bytes that are left. */
function* copy(task: Task, address: number, bytes: Uint8Array, use: number): Work<number> {
  let done = 0;
  yield Cost.userCopy;
  while (done < bytes.length && isUserRange(address, bytes.length)) {
    const { residentPages } = task.space;
    const user = userBytes(task, address + done, bytes.length - done, use);
    if (!user) break;
    if (use === Pte.W) user.set(bytes.subarray(done, done + user.length));
    else bytes.set(user, done);
    done += user.length;
    yield copyCost(user.length) + (task.space.residentPages - residentPages) * Cost.page;
  }
  return bytes.length - done;
}

export function copyToUser(task: Task, to: number, from: Uint8Array): Work<number> {
  return copy(task, to, from, Pte.W);
}

export function copyFromUser(task: Task, to: Uint8Array, from: number): Work<number> {
  return copy(task, from, to, Pte.R);
}

/** Copies everything or fails with `EFAULT`. Returns the length. */
export function* putBytes(task: Task, to: number, bytes: Uint8Array): Work<number> {
  return (yield* copyToUser(task, to, bytes)) > 0 ? fail('EFAULT') : bytes.length;
}

export function* getBytes(task: Task, from: number, length: number): Work<Buffer> {
  const bytes = Buffer.alloc(length);
  return (yield* copyFromUser(task, bytes, from)) > 0 ? fail('EFAULT') : bytes;
}

/** Stores C longs. */
export function putLongs(task: Task, to: number, values: readonly number[]): Work<number> {
  return putBytes(task, to, packLongs(values));
}

export function* getLongs(task: Task, from: number, count: number): Work<number[]> {
  const bytes = yield* getBytes(task, from, 8 * count);
  return Array.from({ length: count }, (_, index) => Number(bytes.readBigInt64LE(8 * index)));
}

export function putInts(task: Task, to: number, values: readonly number[]): Work<number> {
  return putBytes(task, to, new Uint8Array(Int32Array.from(values).buffer));
}

/** Text up to a NUL, which must come within `limit` bytes. */
export function* getString(task: Task, from: number, limit = PATH_MAX): Work<string> {
  const pieces: Uint8Array[] = [];
  for (let done = 0; done < limit;) {
    const user = userBytes(task, from + done, limit - done, Pte.R) ?? fail('EFAULT');
    const end = user.indexOf(0);
    pieces.push(end < 0 ? user : user.subarray(0, end));
    done += user.length;
    if (end < 0) continue;
    const text = Buffer.concat(pieces).toString();
    yield Cost.userCopy + copyCost(text.length);
    return text;
  }
  return fail('ENAMETOOLONG');
}
