/** The three ways to register a character device, and classes and nodes. */
import { type device_class, MISC_DYNAMIC_MINOR, MISC_MAJOR } from '../../drivers/api/device.js';
import { MAJOR, MINOR, MKDEV } from '../../drivers/api/fs.js';
import { Cost } from '../costs.js';
import type { Connection, OpenDevice, Region } from '../devices/char-devices.js';
import type { Device, DeviceClass } from '../devices/device-model.js';
import { DriverBug } from '../modules/faults.js';
import type { Visit } from '../modules/visit.js';
import { fail, statusOf, type Work } from '../work.js';
import { opensDriver } from './file-operations.js';
import { format } from './format.js';
import {
  type KernelCalls,
  natural,
  object,
  pointer,
  string,
  wrongArgument,
} from './kernel-calls.js';

/** What `register_chrdev` takes. */
const ALL_MINORS = 256;
const DYNAMIC_MISC_MINORS = 128;

/** The kernel's side of each cdev, miscdevice and region of `register_chrdev`, and of each class. */
const connections = new WeakMap<object, Connection>();
const classes = new WeakMap<device_class, DeviceClass>();

/** Each of these changes may sleep, and gives a negated error number if it fails. */
function* change(visit: Visit, step: () => number): Work<number> {
  visit.mightSleep();
  yield Cost.deviceModel;
  return yield* statusOf(step);
}

/** Like `change`, for a step that makes an object. */
function* create<Made>(visit: Visit, make: () => Made): Work<Made | number> {
  let made!: Made;
  const status = yield* change(visit, () => ((made = make()), 0));
  return status || made;
}

function* undo(visit: Visit, step: () => void): Work {
  yield* create(visit, step);
}

function claim(visit: Visit, from: number, count: number, name: string): Region {
  const region = visit.kernel.charDevices.claim(
    natural(from, 'the device number'),
    natural(count, 'the count'),
    string(name, 'the name'),
  );
  visit.hold(region, 'device numbers', `${count} of major ${MAJOR(region.first)}`);
  return region;
}

function release(visit: Visit, from: number, count: number): Region | undefined {
  const region = visit.kernel.charDevices.release(natural(from, 'the device number'), count);
  if (region) visit.module.holdings.delete(region);
  else visit.warn('these device numbers were not registered');
  return region;
}

function connect(
  { kernel }: Visit,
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

function disconnect({ kernel, module }: Visit, key: object): boolean {
  const connection = connections.get(key);
  connections.delete(key);
  module.holdings.delete(key);
  return connection !== undefined && kernel.charDevices.connections.delete(connection);
}

function addClass(visit: Visit, cls: device_class): device_class {
  const added = visit.kernel.devices.addClass(
    string(object(cls, 'a class').name, "the class's name"),
  );
  classes.set(cls, added);
  visit.hold(added, 'class', `/sys/class/${added.name}`);
  return cls;
}

const classOf = (cls: device_class): DeviceClass =>
  classes.get(cls) ?? wrongArgument('a class that is registered', cls);

function removeClass(visit: Visit, cls: device_class): Work {
  return undo(visit, () => {
    visit.kernel.devices.classes.delete(classOf(cls).name);
    visit.module.holdings.delete(classOf(cls));
    classes.delete(cls);
  });
}

function addNode(
  visit: Visit,
  owner: DeviceClass,
  name: string,
  devt: number,
  mode?: number,
): Device {
  const device = visit.kernel.devices.addDevice(
    owner,
    name,
    natural(devt, 'the device number'),
    mode,
  );
  visit.hold(device, 'node', `/dev/${device.name}`);
  return device;
}

function removeNode(visit: Visit, owner: DeviceClass, devt: number): void {
  const device = visit.kernel.devices.removeDevice(owner, natural(devt, 'the device number'));
  if (device) visit.module.holdings.delete(device);
}

function freeMiscMinor({ kernel }: Visit): number {
  for (let minor = DYNAMIC_MISC_MINORS - 1; minor >= 0; minor--) {
    if (!kernel.devices.isInUse(MKDEV(MISC_MAJOR, minor))) return minor;
  }
  return fail('EBUSY');
}

export const deviceCalls = {
  register_chrdev: (visit, major, name, fops) =>
    change(visit, () => {
      const open = opensDriver({ module: visit.module, fops, cdevOwner: fops?.owner });
      const region = claim(visit, MKDEV(natural(major, 'the major'), 0), ALL_MINORS, name);
      connect(visit, region, region.first, region.count, open);
      return major === 0 ? MAJOR(region.first) : 0;
    }),
  unregister_chrdev: (visit, major) =>
    undo(visit, () => {
      const region = release(visit, MKDEV(natural(major, 'the major'), 0), ALL_MINORS);
      if (region) disconnect(visit, region);
    }),

  alloc_chrdev_region: (visit, dev, minor, count, name) =>
    change(visit, () => {
      pointer(dev).value = claim(visit, MINOR(minor), count, name).first;
      return 0;
    }),
  register_chrdev_region: (visit, from, count, name) =>
    change(visit, () => (claim(visit, from, count, name), 0)),
  unregister_chrdev_region: (visit, from, count) => undo(visit, () => release(visit, from, count)),

  cdev_init: (_, cdev, ops) =>
    void Object.assign(object(cdev, 'a cdev such as {}'), { ops, owner: undefined }),
  cdev_add: (visit, cdev, first, count) =>
    change(visit, () => {
      const fops =
        object(cdev, 'a cdev').ops ?? wrongArgument('a cdev that cdev_init has set up', cdev);
      const open = opensDriver({ module: visit.module, fops, cdevOwner: cdev.owner });
      connect(visit, cdev, natural(first, 'the device number'), natural(count, 'the count'), open);
      visit.hold(cdev, 'cdev', `${MAJOR(first)}:${MINOR(first)}`);
      return 0;
    }),
  cdev_del: (visit, cdev) =>
    undo(visit, () => disconnect(visit, cdev) || visit.warn('this cdev was not added')),

  class_create: (visit, name) => create(visit, () => addClass(visit, { name })),
  class_register: (visit, cls) => change(visit, () => (addClass(visit, cls), 0)),
  class_destroy: removeClass,
  class_unregister: removeClass,

  device_create: (visit, cls, _parent, devt, _data, name, ...args) =>
    create(visit, () => ({
      devt: addNode(visit, classOf(cls), String(format(name, args)), devt).devt,
    })),
  device_destroy: (visit, cls, devt) => undo(visit, () => removeNode(visit, classOf(cls), devt)),

  misc_register: (visit, misc) =>
    change(visit, () => {
      const { devices } = visit.kernel;
      const { name, fops, mode, minor: wanted } = object(misc, 'a miscdevice');
      const open = opensDriver({ module: visit.module, fops, privateData: misc });
      const minor =
        wanted === MISC_DYNAMIC_MINOR ? freeMiscMinor(visit) : natural(wanted, 'the minor');
      const devt = MKDEV(MISC_MAJOR, minor);
      if (devices.isInUse(devt)) fail('EBUSY');
      addNode(visit, devices.misc, string(name, 'the name'), devt, mode ? mode & 0o777 : undefined);
      connect(visit, misc, devt, 1, open);
      misc.minor = minor;
      return 0;
    }),
  misc_deregister: (visit, misc) =>
    undo(visit, () => {
      if (!disconnect(visit, misc)) wrongArgument('a miscdevice that is registered', misc);
      removeNode(visit, visit.kernel.devices.misc, MKDEV(MISC_MAJOR, misc.minor));
    }),
} satisfies Partial<KernelCalls>;
