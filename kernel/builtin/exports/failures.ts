/** How each kernel function fails when the guest's `shouldFail` says so. Linux's probe has the same table. */
import { EBUSY, EINTR, ENOMEM } from '../../drivers/api/errno.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { KernelCalls } from './kernel-calls.js';

/** Takes the place of the function, which is passed as `real`. */
type Failure = (call: DriverCall, args: unknown[], real: (args: unknown[]) => unknown) => unknown;

/** No process has anything at this address. */
const BAD_USER_ADDRESS = 8;

const gives =
  (result: number | null): Failure =>
  () =>
    result;

const badAddressAt =
  (index: number): Failure =>
  (_, args, real) =>
    real(args.map((each, at) => (at === index ? BAD_USER_ADDRESS : each)));

const interrupted: Failure = (call) => {
  call.isInterrupted = true;
  return -EINTR;
};

/** `wait_event_interruptible` and `simple_read_from_buffer` ask for themselves, since not each call can fail. */
export const failures: Readonly<Record<string, Failure>> = {
  kmalloc: gives(null),
  kzalloc: gives(null),

  register_chrdev: gives(-EBUSY),
  alloc_chrdev_region: gives(-EBUSY),
  register_chrdev_region: gives(-EBUSY),
  cdev_add: gives(-ENOMEM),
  class_create: gives(-ENOMEM),
  class_register: gives(-ENOMEM),
  device_create: gives(-ENOMEM),
  misc_register: gives(-ENOMEM),

  copy_to_user: badAddressAt(0),
  copy_from_user: badAddressAt(1),
  get_user: badAddressAt(1),
  put_user: badAddressAt(1),

  mutex_lock_interruptible: interrupted,
  down_interruptible: interrupted,
} satisfies Partial<Record<keyof KernelCalls, Failure>>;
