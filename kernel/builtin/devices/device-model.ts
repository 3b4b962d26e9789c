import { DeviceNode, Folder } from '../fs/nodes.js';
import { fail } from '../work.js';

export interface Device {
  readonly name: string;
  readonly devt: number;
}

export interface DeviceClass {
  readonly name: string;
  /** By name. */
  readonly devices: Map<string, Device>;
}

/** Classes and their devices. As with devtmpfs, a device that has a number gets a node in /dev. */
export class DeviceModel {
  readonly nodes = new Folder();
  readonly classes = new Map<string, DeviceClass>();
  readonly misc = this.addClass('misc');

  addClass(name: string): DeviceClass {
    if (name === '') fail('EINVAL');
    if (this.classes.has(name)) fail('EEXIST');
    const added = { name, devices: new Map() };
    this.classes.set(name, added);
    return added;
  }

  addDevice(owner: DeviceClass, given: string, devt: number, permissions = 0o600): Device {
    // A name is one step of a path, so Linux replaces its slashes too.
    const name = given.replaceAll('/', '!') || fail('EINVAL');
    if (owner.devices.has(name) || (devt !== 0 && this.isInUse(devt))) fail('EEXIST');
    const device = { name, devt };
    owner.devices.set(name, device);
    if (devt !== 0 && !this.nodes.stored.has(name)) {
      this.nodes.stored.set(name, new DeviceNode(devt, permissions));
    }
    return device;
  }

  removeDevice(owner: DeviceClass, devt: number): Device | undefined {
    const device = [...owner.devices.values()].find((each) => each.devt === devt);
    if (!device) return undefined;
    owner.devices.delete(device.name);
    if (this.nodes.stored.get(device.name)?.device === devt) this.nodes.stored.delete(device.name);
    return device;
  }

  isInUse(devt: number): boolean {
    return [...this.classes.values()].some(({ devices }) =>
      [...devices.values()].some((device) => device.devt === devt),
    );
  }
}
