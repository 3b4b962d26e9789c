import type { Placement } from '../board.js';

/** A block of registers. Offsets count from its base, and values are unsigned. */
export interface Device {
  /** The widths of access, in bytes, that it takes. */
  readonly accessSizes: readonly number[];
  /** The bytes that its registers take. The device tree may reserve more, where an access faults. */
  readonly size: number;
  /** All that a snapshot must keep, as plain data. */
  state: object;
  read(offset: number): number;
  write(offset: number, value: number): void;
}

/** Sets the level of an interrupt wire. */
export type InterruptLine = (level: boolean) => void;

/** Routes physical addresses outside RAM to devices. */
export class Bus {
  private readonly slots: { readonly base: number; readonly device: Device }[] = [];

  attach<Kind extends Device>({ base }: Placement, device: Kind): Kind {
    this.slots.push({ base, device });
    return device;
  }

  /** `undefined` if no device answers. */
  read(physical: number, size: number): number | undefined {
    const slot = this.find(physical, size);
    return slot?.device.read(physical - slot.base);
  }

  /** Whether a device answered. */
  write(physical: number, size: number, value: number): boolean {
    const slot = this.find(physical, size);
    slot?.device.write(physical - slot.base, value);
    return slot !== undefined;
  }

  save(): object[] {
    return this.slots.map(({ device }) => structuredClone(device.state));
  }

  restore(states: readonly object[]): void {
    this.slots.forEach(({ device }, index) => (device.state = structuredClone(states[index]!)));
  }

  private find(physical: number, size: number): Bus['slots'][number] | undefined {
    const slot = this.slots.find(
      (other) => physical >= other.base && physical < other.base + other.device.size,
    );
    return slot?.device.accessSizes.includes(size) && physical % size === 0 ? slot : undefined;
  }
}
