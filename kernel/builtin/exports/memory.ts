import { RAM_BASE } from '../../../machine/board.js';
import { offsetOfPhysical } from '../../../machine/memory.js';
import { EFAULT, EINVAL } from '../../drivers/api/errno.js';
import { GFP_ATOMIC } from '../../drivers/api/memory.js';
import { placeOf } from '../../guest/fault.js';
import { blameForMemory } from '../../observe/holdings.js';
import { copyCost, Cost } from '../costs.js';
import { copyFromUser, copyToUser } from '../memory/user-access.js';
import { DriverBug } from '../modules/faults.js';
import type { Visit } from '../modules/visit.js';
import type { Work } from '../work.js';
import { bytesOf, bytesOrText, first, KernelBuffer, untilZero } from './kernel-buffer.js';
import { integer, type KernelCalls, natural, pointer, wrongArgument } from './kernel-calls.js';

/** Each allocation has a record on the host, so their number is limited as well as their size. */
const MOST_HOLDINGS = 200_000;

/** Once for a module, which may go on asking in a tight loop. */
function blame(visit: Visit, totalBytes: number): void {
  const { module, kernel } = visit;
  if (module.hasRunOut) return;
  const fault = blameForMemory(module.holdings.values(), totalBytes, visit.backtrace());
  module.hasRunOut = fault !== undefined;
  if (fault) kernel.faults.listener(fault);
}

function* kmalloc(visit: Visit, size: number, flags: number): Work<Uint8Array | null> {
  const { heap, pages, machine } = visit.kernel;
  const { holdings } = visit.module;
  if (integer(flags, 'the flags, such as GFP_KERNEL') !== GFP_ATOMIC) visit.mightSleep();
  yield Cost.kmalloc;
  if (integer(size, 'the size') < 0) return null;
  const isAtLimit = holdings.size >= MOST_HOLDINGS;
  const address = isAtLimit ? undefined : heap.allocate(size);
  if (address === undefined) {
    blame(visit, isAtLimit ? 0 : machine.memory.ramSize);
    return null;
  }
  const { buffer, byteOffset } = pages.writable(address, size);
  const memory = new KernelBuffer(buffer as ArrayBuffer, byteOffset, size);
  visit.hold(memory, 'memory', size);
  return memory;
}

function* kfree(visit: Visit, memory: Uint8Array | null | undefined): Work {
  if (memory === null || memory === undefined) return;
  if (!(memory instanceof KernelBuffer)) wrongArgument('memory from kmalloc', memory);
  if (memory.freedAt)
    throw new DriverBug(`double free: this memory was freed at ${memory.freedAt}`);
  if (!visit.module.holdings.delete(memory)) wrongArgument('just what kmalloc gave', memory);
  memory.freedAt = placeOf(visit.site);
  visit.kernel.heap.free(memory.byteOffset - offsetOfPhysical(RAM_BASE) + RAM_BASE, memory.length);
  yield Cost.kfree;
}

/** A copy may have to bring in a page, so it counts as sleeping. */
function toUser(visit: Visit, to: number, bytes: Uint8Array): Work<number> {
  visit.mightSleep();
  const copy = (piece: Uint8Array, at: number): Work<number> =>
    copyToUser(visit.task, integer(to, 'the user address') + at, piece);
  return visit.kernel.steps?.copies(bytes, copy) ?? copy(bytes, 0);
}

function* fromUser(visit: Visit, bytes: Uint8Array, from: number): Work<number> {
  visit.mightSleep();
  visit.kernel.steps?.usesBytes('write', bytes);
  const left = yield* copyFromUser(visit.task, bytes, integer(from, 'the user address'));
  bytes.fill(0, bytes.length - left);
  return left;
}

export const memoryCalls = {
  kmalloc,
  kfree,

  *kzalloc(visit, size, flags) {
    const memory = yield* kmalloc(visit, size, flags);
    yield copyCost(memory?.fill(0).length ?? 0);
    return memory;
  },

  copy_to_user: (visit, to, from, n) =>
    toUser(visit, to, first(natural(n, 'the length'), bytesOrText(from))),
  copy_from_user: (visit, to, from, n) =>
    fromUser(visit, first(natural(n, 'the length'), bytesOf(to)), from),

  *get_user(visit, to, from) {
    const int = Buffer.alloc(4);
    const left = yield* fromUser(visit, int, from);
    pointer(to).value = left > 0 ? 0 : int.readInt32LE();
    return left > 0 ? -EFAULT : 0;
  },

  *put_user(visit, value, to) {
    const int = bytesOf(Int32Array.of(integer(value, 'the value')));
    return (yield* toUser(visit, to, int)) > 0 ? -EFAULT : 0;
  },

  *simple_read_from_buffer(visit, to, count, position, from, available) {
    const start = integer(pointer(position).value, 'the position');
    if (start < 0) return -EINVAL;
    const whole = first(natural(available, 'the available length'), bytesOrText(from));
    const part = whole.subarray(start, start + natural(count, 'the count'));
    if (part.length === 0) return 0;
    const done = part.length - (yield* toUser(visit, to, part));
    if (done === 0) return -EFAULT;
    position.value = start + done;
    return done;
  },

  strlen(visit, text) {
    const bytes = untilZero(bytesOrText(text));
    visit.kernel.steps?.usesBytes('read', bytes);
    return bytes.length;
  },
} satisfies Partial<KernelCalls>;
