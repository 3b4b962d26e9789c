/** What a memory-mapped device provides, and what the board provides to it. */
import type { TreeNode } from '../flattened-tree.js';
import type { Timer } from '../scheduler.js';

/** The address range that the device tree reserves for a device, and its PLIC source if it has one. */
export interface Placement {
  readonly base: number;
  readonly size: number;
  readonly interrupt?: number;
}

/** A block of registers. Offsets count from its base, and values are unsigned. */
export interface Device {
  readonly placement: Placement;
  /** Its device-tree node. The board adds `reg` and the interrupt properties from `placement`. */
  readonly node: {
    readonly name: string;
    readonly compatible: string | readonly string[];
    readonly properties?: TreeNode;
  };
  /** The widths of access, in bytes, that it takes. */
  readonly accessSizes: readonly number[];
  /** The bytes that its registers take. The placement may reserve more, where an access faults. */
  readonly size: number;
  /** All that a snapshot must keep, as plain data. A restore replaces the whole object. */
  state: object;
  read(offset: number): number;
  write(offset: number, value: number): void;
}

/** Sets the level of an interrupt wire. */
export type InterruptLine = (level: boolean) => void;

/** The board, as a device's constructor sees it. */
export interface DeviceHost {
  /** The date at cycle 0, in seconds since 1970. */
  readonly powerOnDate: number;
  /** The present cycle. */
  now(): number;
  interruptLine(source: number): InterruptLine;
  /** Creates a timer that is not set. Snapshots keep its deadline. */
  createTimer(onExpiry: () => void): Timer;
}
