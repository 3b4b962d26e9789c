/** The devices that the kernel has of its own. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { MISC_MAJOR } from '../../drivers/api/device.js';
import { MKDEV } from '../../drivers/api/fs.js';
import { Cost } from '../costs.js';
import { WaitQueue } from '../cpu/wait-queue.js';
import type { FileOperations } from '../fs/open-file.js';
import type { Kernel } from '../kernel.js';
import { putBytes } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import type { Work } from '../work.js';
import type { DeviceClass } from './device-model.js';

export const DOORBELL_PATH = '/dev/doorbell';
const MEM_MAJOR = 1;
const MINORS = 256;
/** The first of the misc minors that Linux leaves for local use. */
const DOORBELL_MINOR = 240;
const ZEROS = new Uint8Array(PAGE_SIZE);

/** How the host wakes the guest: a read sleeps until the bell has rung, and gives nothing. */
export class Doorbell {
  private rung = false;
  private readonly listeners = new WaitQueue();

  ring(): void {
    this.rung = true;
    this.listeners.wakeAll();
  }

  *wait(task: Task): Work<number> {
    yield* this.listeners.until(task, () => this.rung);
    this.rung = false;
    return 0;
  }
}

function* atOnce<Result>(result: Result): Work<Result> {
  yield Cost.kernelCall;
  return result;
}

function* readZeros(task: Task, to: number, count: number): Work<number> {
  let done = 0;
  while (done < count) done += yield* putBytes(task, to + done, ZEROS.subarray(0, count - done));
  return done;
}

export function addStandardDevices({ charDevices, devices, doorbell }: Kernel): void {
  const add = (
    owner: DeviceClass,
    name: string,
    first: number,
    operations: FileOperations,
  ): void => {
    charDevices.connections.add({ first, count: 1, open: () => atOnce(operations) });
    devices.addDevice(owner, name, first, owner === devices.misc ? 0o600 : 0o666);
  };
  charDevices.claim(MKDEV(MEM_MAJOR, 0), MINORS, 'mem');
  charDevices.claim(MKDEV(MISC_MAJOR, 0), MINORS, 'misc');
  const mem = devices.addClass('mem');
  const sink: FileOperations = {
    write: (_task, _from, count) => atOnce(count),
    seek: () => atOnce(0),
  };
  add(mem, 'null', MKDEV(MEM_MAJOR, 3), { ...sink, read: () => atOnce(0) });
  add(mem, 'zero', MKDEV(MEM_MAJOR, 5), { ...sink, read: readZeros });
  add(devices.misc, 'doorbell', MKDEV(MISC_MAJOR, DOORBELL_MINOR), {
    read: (task) => doorbell.wait(task),
  });
}
