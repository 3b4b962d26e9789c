import { RAM_BASE } from '../../../machine/board.js';
import { offsetOfPhysical } from '../../../machine/memory.js';
import { EFAULT, EINVAL } from '../../drivers/api/errno.js';
import { GFP_ATOMIC } from '../../drivers/api/memory.js';
import { placeOf } from '../../guest/fault.js';
import { blameForMemory } from '../../observe/resources.js';
import { copyCost, Cost } from '../costs.js';
import { copyFromUser, copyToUser } from '../memory/user-access.js';
import type { DriverCall } from '../modules/driver-call.js';
import { DriverBug } from '../modules/faults.js';
import { CheckedBuffer } from '../modules/sanitizer.js';
import type { Work } from '../work.js';
import { bytesOf, bytesOrText, bytesPassed, KernelBuffer, untilZero } from './kernel-buffer.js';
import { integer, type KernelCalls, natural, pointer, wrongArgument } from './kernel-calls.js';

/** Each allocation has a record on the host, so their number is limited as well as their size. */
const MAX_RESOURCES = 200_000;

/** Reports a module that has used up the memory. It does so once, as the driver may retry in a loop. */
function blame(call: DriverCall, totalBytes: number): void {
  const { module, kernel } = call;
  if (module.wasBlamedForMemory) return;
  const fault = blameForMemory(module.resources.values(), totalBytes, call.backtrace());
  module.wasBlamedForMemory = fault !== undefined;
  if (fault) kernel.faults.listener(fault);
}

function* kmalloc(call: DriverCall, size: number, flags: number): Work<Uint8Array | null> {
  const { heap, pages, machine } = call.kernel;
  const { resources, sanitizer } = call.module;
  if (integer(flags, 'the flags, such as GFP_KERNEL') !== GFP_ATOMIC) call.mightSleep();
  yield Cost.kmalloc;
  if (integer(size, 'the size') < 0) return null;
  const isAtLimit = resources.size >= MAX_RESOURCES;
  const address = isAtLimit ? undefined : heap.allocate(size);
  if (address === undefined) {
    blame(call, isAtLimit ? 0 : machine.memory.ramSize);
    return null;
  }
  const { buffer, byteOffset } = pages.writable(address, size);
  const memory = new (sanitizer ? CheckedBuffer : KernelBuffer)(
    buffer as ArrayBuffer,
    byteOffset,
    size,
  );
  sanitizer?.allocated(memory);
  call.hold(memory, 'memory', size);
  return memory;
}

function* kfree(call: DriverCall, memory: Uint8Array | null | undefined): Work {
  if (memory === null || memory === undefined) return;
  if (!(memory instanceof KernelBuffer)) wrongArgument('memory from kmalloc', memory);
  if (call.module.sanitizer?.freed(memory) === false) return;
  if (memory.freedAt)
    throw new DriverBug(`double free: this memory was freed at ${memory.freedAt}`);
  if (!call.module.resources.delete(memory)) wrongArgument('just what kmalloc gave', memory);
  memory.freedAt = placeOf(call.site);
  call.kernel.heap.free(memory.byteOffset - offsetOfPhysical(RAM_BASE) + RAM_BASE, memory.length);
  yield Cost.kfree;
}

/** A copy may have to bring in a page, so it counts as sleeping. */
function toUser(call: DriverCall, to: number, bytes: Uint8Array): Work<number> {
  call.mightSleep();
  const copy = (piece: Uint8Array, at: number): Work<number> =>
    copyToUser(call.task, integer(to, 'the user address') + at, piece);
  return call.kernel.steps?.copies(bytes, copy) ?? copy(bytes, 0);
}

function* fromUser(call: DriverCall, bytes: Uint8Array, from: number): Work<number> {
  call.mightSleep();
  call.kernel.steps?.usesBytes('write', bytes);
  const left = yield* copyFromUser(call.task, bytes, integer(from, 'the user address'));
  bytes.fill(0, bytes.length - left);
  return left;
}

export const memoryCalls = {
  kmalloc,
  kfree,

  *kzalloc(call, size, flags) {
    const memory = yield* kmalloc(call, size, flags);
    yield copyCost(memory?.fill(0).length ?? 0);
    return memory;
  },

  copy_to_user(call, to, from, n) {
    const bytes = bytesOrText(call, from, natural(n, 'the length'));
    call.module.sanitizer?.sends(from, 0, bytes.length, to);
    return toUser(call, to, bytes);
  },

  copy_from_user(call, to, from, n) {
    const bytes = bytesPassed(call, to, natural(n, 'the length'));
    call.module.sanitizer?.wrote(to, n);
    return fromUser(call, bytes, from);
  },

  *get_user(call, to, from) {
    const int = Buffer.alloc(4);
    const left = yield* fromUser(call, int, from);
    pointer(to).value = left > 0 ? 0 : int.readInt32LE();
    return left > 0 ? -EFAULT : 0;
  },

  *put_user(call, value, to) {
    const int = bytesOf(Int32Array.of(integer(value, 'the value')));
    call.module.sanitizer?.sends(int, 0, int.length, to);
    return (yield* toUser(call, to, int)) > 0 ? -EFAULT : 0;
  },

  *simple_read_from_buffer(call, to, count, position, from, available) {
    const start = integer(pointer(position).value, 'the position');
    if (start < 0) return -EINVAL;
    const whole = bytesOrText(call, from, natural(available, 'the available length'));
    const part = whole.subarray(start, start + natural(count, 'the count'));
    if (part.length === 0) return 0;
    if (call.shouldFail()) return -EFAULT;
    call.module.sanitizer?.sends(from, start, part.length, to);
    const done = part.length - (yield* toUser(call, to, part));
    if (done === 0) return -EFAULT;
    position.value = start + done;
    return done;
  },

  strlen(call, text) {
    const bytes = untilZero(bytesOrText(call, text));
    call.kernel.steps?.usesBytes('read', bytes);
    return bytes.length;
  },
} satisfies Partial<KernelCalls>;
