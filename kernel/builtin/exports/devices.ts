/** The three ways to register a character device, and classes and nodes. */
import { type device_class, MISC_DYNAMIC_MINOR, MISC_MAJOR } from '../../drivers/api/device.js';
import { MAJOR, MINOR, MKDEV } from '../../drivers/api/fs.js';
import { Cost } from '../costs.js';
import type { Connection, OpenDevice, Region } from '../devices/char-devices.js';
import type { Device, DeviceClass } from '../devices/device-model.js';
import type { DriverCall } from '../modules/driver-call.js';
import { DriverBug } from '../modules/faults.js';
import { fail, statusOf, type Work } from '../work.js';
import { driverOpener } from './file-operations.js';
import { format } from './format.js';
import {
  type KernelCalls,
  natural,
  object,
  pointer,
  string,
  wrongArgument,
} from './kernel-calls.js';

/** `register_chrdev` registers this many minors. */
const ALL_MINORS = 256;
const DYNAMIC_MISC_MINORS = 128;

/** The kernel's side of each cdev, miscdevice and region of `register_chrdev`, and of each class. */
const connections = new WeakMap<object, Connection>();
const classes = new WeakMap<device_class, DeviceClass>();

/** Each of these changes may sleep, and gives a negated error number if it fails. */
function* change(call: DriverCall, step: () => number): Work<number> {
  call.mightSleep();
  yield Cost.deviceModel;
  return yield* statusOf(step);
}

/** Like `change`, for a step that makes an object. */
function* create<Made>(call: DriverCall, make: () => Made): Work<Made | number> {
  let made!: Made;
  const status = yield* change(call, () => ((made = make()), 0));
  return status || made;
}

function* remove(call: DriverCall, step: () => void): Work {
  yield* create(call, step);
}

function claim(call: DriverCall, from: number, count: number, name: string): Region {
  const region = call.kernel.charDevices.claim(
    natural(from, 'the device number'),
    natural(count, 'the count'),
    string(name, 'the name'),
  );
  call.hold(region, 'device numbers', `${count} of major ${MAJOR(region.first)}`);
  return region;
}

function release(call: DriverCall, from: number, count: number): Region | undefined {
  const region = call.kernel.charDevices.release(natural(from, 'the device number'), count);
  if (region) call.module.resources.delete(region);
  else call.warn('these device numbers were not registered');
  return region;
}

function connect(
  { kernel }: DriverCall,
  key: object,
  first: number,
  count: number,
  open: OpenDevice,
): void {
  if (connections.has(key)) throw new DriverBug('it is registered already');
  const connection = { first, count, open };
  connections.set(key, connection);
  kernel.charDevices.connections.add(connection);
}

function disconnect({ kernel, module }: DriverCall, key: object): boolean {
  const connection = connections.get(key);
  connections.delete(key);
  module.resources.delete(key);
  return connection !== undefined && kernel.charDevices.connections.delete(connection);
}

function addClass(call: DriverCall, cls: device_class): device_class {
  const added = call.kernel.devices.addClass(
    string(object(cls, 'a class').name, "the class's name"),
  );
  classes.set(cls, added);
  call.hold(added, 'class', `/sys/class/${added.name}`);
  return cls;
}

const classOf = (cls: device_class): DeviceClass =>
  classes.get(cls) ?? wrongArgument('a class that is registered', cls);

function removeClass(call: DriverCall, cls: device_class): Work {
  return remove(call, () => {
    call.kernel.devices.classes.delete(classOf(cls).name);
    call.module.resources.delete(classOf(cls));
    classes.delete(cls);
  });
}

function addNode(
  call: DriverCall,
  owner: DeviceClass,
  name: string,
  devt: number,
  mode?: number,
): Device {
  const device = call.kernel.devices.addDevice(
    owner,
    name,
    natural(devt, 'the device number'),
    mode,
  );
  call.hold(device, 'node', `/dev/${device.name}`);
  return device;
}

function removeNode(call: DriverCall, owner: DeviceClass, devt: number): void {
  const device = call.kernel.devices.removeDevice(owner, natural(devt, 'the device number'));
  if (device) call.module.resources.delete(device);
}

function freeMiscMinor({ kernel }: DriverCall): number {
  for (let minor = DYNAMIC_MISC_MINORS - 1; minor >= 0; minor--) {
    if (!kernel.devices.isInUse(MKDEV(MISC_MAJOR, minor))) return minor;
  }
  return fail('EBUSY');
}

export const deviceCalls = {
  register_chrdev: (call, major, name, fops) =>
    change(call, () => {
      const open = driverOpener({ module: call.module, fops, cdevOwner: fops?.owner });
      const region = claim(call, MKDEV(natural(major, 'the major'), 0), ALL_MINORS, name);
      connect(call, region, region.first, region.count, open);
      return major === 0 ? MAJOR(region.first) : 0;
    }),
  unregister_chrdev: (call, major) =>
    remove(call, () => {
      const region = release(call, MKDEV(natural(major, 'the major'), 0), ALL_MINORS);
      if (region) disconnect(call, region);
    }),

  alloc_chrdev_region: (call, dev, minor, count, name) =>
    change(call, () => {
      pointer(dev).value = claim(call, MINOR(minor), count, name).first;
      return 0;
    }),
  register_chrdev_region: (call, from, count, name) =>
    change(call, () => (claim(call, from, count, name), 0)),
  unregister_chrdev_region: (call, from, count) => remove(call, () => release(call, from, count)),

  cdev_init: (_, cdev, ops) =>
    void Object.assign(object(cdev, 'a cdev such as {}'), { ops, owner: undefined }),
  cdev_add: (call, cdev, first, count) =>
    change(call, () => {
      const fops =
        object(cdev, 'a cdev').ops ?? wrongArgument('a cdev that cdev_init has set up', cdev);
      const open = driverOpener({ module: call.module, fops, cdevOwner: cdev.owner });
      connect(call, cdev, natural(first, 'the device number'), natural(count, 'the count'), open);
      call.hold(cdev, 'cdev', `${MAJOR(first)}:${MINOR(first)}`);
      return 0;
    }),
  cdev_del: (call, cdev) =>
    remove(call, () => disconnect(call, cdev) || call.warn('this cdev was not added')),

  class_create: (call, name) => create(call, () => addClass(call, { name })),
  class_register: (call, cls) => change(call, () => (addClass(call, cls), 0)),
  class_destroy: removeClass,
  class_unregister: removeClass,

  device_create: (call, cls, _parent, devt, _data, name, ...args) =>
    create(call, () => ({
      devt: addNode(call, classOf(cls), String(format(call, name, args)), devt).devt,
    })),
  device_destroy: (call, cls, devt) => remove(call, () => removeNode(call, classOf(cls), devt)),

  misc_register: (call, misc) =>
    change(call, () => {
      const { devices } = call.kernel;
      const { name, fops, mode, minor: wanted } = object(misc, 'a miscdevice');
      const open = driverOpener({ module: call.module, fops, privateData: misc });
      const minor =
        wanted === MISC_DYNAMIC_MINOR ? freeMiscMinor(call) : natural(wanted, 'the minor');
      const devt = MKDEV(MISC_MAJOR, minor);
      if (devices.isInUse(devt)) fail('EBUSY');
      addNode(call, devices.misc, string(name, 'the name'), devt, mode ? mode & 0o777 : undefined);
      connect(call, misc, devt, 1, open);
      misc.minor = minor;
      return 0;
    }),
  misc_deregister: (call, misc) =>
    remove(call, () => {
      if (!disconnect(call, misc)) wrongArgument('a miscdevice that is registered', misc);
      removeNode(call, call.kernel.devices.misc, MKDEV(MISC_MAJOR, misc.minor));
    }),
} satisfies Partial<KernelCalls>;
