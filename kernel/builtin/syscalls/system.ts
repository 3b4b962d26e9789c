/** System calls about the system as a whole, its log and its modules. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { SYSLOG_ACTION_READ_ALL, SYSLOG_ACTION_READ_CLEAR } from '../../user/abi.js';
import { HOSTNAME_BYTES } from '../fs/proc.js';
import { RamFile } from '../fs/ram-file.js';
import { getBytes, getString, putBytes, putInts, putLongs } from '../memory/user-access.js';
import { fail } from '../work.js';
import { fileOf } from './files.js';
import type { SystemCalls } from './numbers.js';

const SECOND = 1e9;
const LARGEST_MODULE = 64 << 20;

export const systemCalls: SystemCalls = {
  *uname(task, to) {
    const fields = Object.values(task.kernel.names).map((text) => {
      const field = Buffer.alloc(HOSTNAME_BYTES + 1);
      field.write(text, 0, HOSTNAME_BYTES);
      return field;
    });
    yield* putBytes(task, to, Buffer.concat(fields));
    return 0;
  },

  *sethostname(task, name, length) {
    if (length < 0 || length > HOSTNAME_BYTES) fail('EINVAL');
    task.kernel.names.nodename = String(yield* getBytes(task, name, length));
    return 0;
  },

  *sysinfo(task, to) {
    const { now, pages, tasks } = task.kernel;
    const none = (count: number): number[] => new Array<number>(count).fill(0);
    yield* putLongs(task, to, [
      Math.ceil(now / SECOND),
      ...none(3), // load averages
      pages.totalPages * PAGE_SIZE,
      pages.freePages * PAGE_SIZE,
      ...none(4), // shared memory, buffers and swap
      tasks.all.length,
      ...none(2), // high memory
      1, // the unit of memory
    ]);
    return 0;
  },

  sched_getaffinity(task, _pid, room, to) {
    const mask = task.kernel.scheduler.onlineCpus.reduce(
      (all, { hart }) => all | (1 << hart.id),
      0,
    );
    return room < 8 ? fail('EINVAL') : putLongs(task, to, [mask]);
  },

  *getcpu(task, cpu, node) {
    if (cpu !== 0) yield* putInts(task, cpu, [task.kernel.scheduler.cpu.hart.id]);
    if (node !== 0) yield* putInts(task, node, [0]);
    return 0;
  },

  getrandom: (task, to, length) =>
    length < 0
      ? fail('EINVAL')
      : putBytes(task, to, task.kernel.random.bytes(Math.min(length, PAGE_SIZE))),

  syslog(task, action, to, room) {
    const { log } = task.kernel;
    const isRead = action === SYSLOG_ACTION_READ_ALL || action === SYSLOG_ACTION_READ_CLEAR;
    if (!isRead || room < 0) fail('EINVAL');
    const text = log.read(room);
    if (action === SYSLOG_ACTION_READ_CLEAR) log.clear();
    return putBytes(task, to, text);
  },

  *init_module(task, address, length, parameters) {
    if (length < 0 || length > LARGEST_MODULE) fail('ENOMEM');
    const bytes = yield* getBytes(task, address, length);
    return yield* task.kernel.modules.load(task, bytes, yield* getString(task, parameters));
  },

  *finit_module(task, fd, parameters) {
    const { node } = fileOf(task, fd);
    if (!(node instanceof RamFile)) fail('EINVAL');
    return yield* task.kernel.modules.load(task, node.bytes(), yield* getString(task, parameters));
  },

  *delete_module(task, name) {
    return yield* task.kernel.modules.unload(task, yield* getString(task, name));
  },
};
