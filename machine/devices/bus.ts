import type { Device } from './device.js';

/** Routes physical addresses outside RAM to devices. */
export class Bus {
  constructor(readonly devices: readonly Device[]) {}

  /** `undefined` if no device answers. */
  read(physical: number, size: number): number | undefined {
    const device = this.find(physical, size);
    return device?.read(physical - device.placement.base);
  }

  /** Whether a device answered. */
  write(physical: number, size: number, value: number): boolean {
    const device = this.find(physical, size);
    device?.write(physical - device.placement.base, value);
    return device !== undefined;
  }

  save(): object[] {
    return this.devices.map(({ state }) => structuredClone(state));
  }

  restore(states: readonly object[]): void {
    this.devices.forEach((device, index) => (device.state = structuredClone(states[index]!)));
  }

  private find(physical: number, size: number): Device | undefined {
    const device = this.devices.find(
      (each) => physical >= each.placement.base && physical < each.placement.base + each.size,
    );
    return device?.accessSizes.includes(size) && physical % size === 0 ? device : undefined;
  }
}
