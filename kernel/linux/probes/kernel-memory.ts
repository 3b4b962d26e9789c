import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { Machine } from '../../../machine/machine.js';
import { MAX_ERRNO } from '../../user/abi.js';

export const POINTER_SIZE = 8;
const LONGEST_STRING = 256;

/** Addresses are signed numbers, so the kernel's are negative. */
export const isKernelPointer = (value: number): boolean => value < -MAX_ERRNO;

/** The kernel keeps the running task's address in `tp`, and in `sscratch` while it is in user mode. */
export const currentTask = (hart: Hart): number =>
  hart.isSupervisor ? hart.x(Register.tp) : hart.number(Slot.sscratch);

/**
 * The kernel's memory as one hart sees it, by default the running one. What is not mapped reads as
 * zeros, and Linux 6.1 maps a module into a process only when that first touches it.
 */
export class KernelMemory {
  constructor(
    private readonly machine: Machine,
    private readonly hart: Hart = machine.runningHart ??
      machine.harts.find(({ status }) => status !== 'stopped') ??
      machine.harts[0]!,
  ) {}

  pointer(address: number): number {
    return this.machine.virtualMemory.readNumber(this.hart, address, POINTER_SIZE) ?? 0;
  }

  int(address: number): number {
    return this.machine.virtualMemory.readNumber(this.hart, address, 4) ?? 0;
  }

  /** All 64 bits, which a `number` cannot hold of a wild pointer. */
  unsignedLong(address: number): bigint {
    return (BigInt(this.int(address + 4) >>> 0) << 32n) | BigInt(this.int(address) >>> 0);
  }

  string(address: number, limit = LONGEST_STRING): string {
    return this.machine.virtualMemory.readString(this.hart, address, limit);
  }

  /** The other nodes of a `struct list_head` ring. Empty unless it leads back to `head`. */
  ring(head: number): number[] {
    const nodes = new Set<number>();
    for (let node = this.pointer(head); node !== head; node = this.pointer(node)) {
      if (!isKernelPointer(node) || nodes.has(node)) return [];
      nodes.add(node);
    }
    return [...nodes];
  }
}
