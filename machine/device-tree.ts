import { RAM_BASE, TIMEBASE_HERTZ } from './board.js';
import type { Device, Placement } from './devices/device.js';
import { hartPhandle, PLIC_PHANDLE } from './devices/plic.js';
import { flattenTree, type TreeNode } from './flattened-tree.js';
import type { Machine } from './machine.js';

/** The first `compatible` string of each CPU: the nearest that RISC-V has to a model name. */
export const CPU_MODEL = 'kfetch-tui,rv64gc';

/**
 * The extensions with longer names, in their canonical order. Beyond those in the instruction table,
 * each names a part of RV64GC or something that the machine guarantees. With them `riscv,isa` has 120
 * characters, as on QEMU 8.2, so that a buffer which is too short there is too short here.
 */
const EXTENSIONS = [
  'ziccif', // An aligned instruction is fetched atomically.
  'zicntr',
  'zicsr',
  'zifencei',
  'zihintntl', // Its hints are additions to x0.
  'zihintpause',
  'zmmul',
  'za64rs', // A reservation covers at most 64 bytes.
  'zaamo',
  'zalrsc',
  'zca',
  'zcd',
  'zba',
  'zbb',
  'zbs',
  'svadu', // The page walker sets the A and D bits.
  'svbare',
];

/** A CPU's extensions as one string, which is all that QEMU 8.2 gives. */
export const ISA_STRING = { 'riscv,isa': ['rv64imafdc', ...EXTENSIONS].join('_') };
/** The same in the newer form, for a kernel that reads only that. */
export const ISA_LIST = {
  'riscv,isa-base': 'rv64i',
  'riscv,isa-extensions': [...'imafdc', ...EXTENSIONS],
};

export const twoCells = (value: number): number[] => [Math.floor(value / 2 ** 32), value >>> 0];
const nameAt = (name: string, { base }: Placement): string => `${name}@${base.toString(16)}`;
const reg = ({ base, size }: Placement): number[] => [...twoCells(base), ...twoCells(size)];

const nameOf = ({ node, placement }: Device): string => nameAt(node.name, placement);

function nodeOf({ node: { compatible, properties }, placement }: Device): TreeNode {
  const { interrupt } = placement;
  return {
    compatible,
    reg: reg(placement),
    ...(interrupt !== undefined && { interrupts: interrupt, 'interrupt-parent': PLIC_PHANDLE }),
    ...properties,
  };
}

function cpu(id: number, isa: TreeNode): TreeNode {
  return {
    device_type: 'cpu',
    reg: id,
    status: 'okay',
    compatible: [CPU_MODEL, 'riscv'],
    ...isa,
    'mmu-type': 'riscv,sv39',
    'interrupt-controller': {
      compatible: 'riscv,cpu-intc',
      '#interrupt-cells': 1,
      'interrupt-controller': true,
      phandle: hartPhandle(id),
    },
  };
}

/** Describes the board to a kernel. `chosen` holds what the boot loader adds, such as `bootargs`. */
export function buildDeviceTree(
  { harts, memory, bus, uarts }: Machine,
  chosen: TreeNode,
  isa: TreeNode = ISA_STRING,
): Uint8Array {
  const ram = { base: RAM_BASE, size: memory.ramSize };
  const uartPaths = uarts.map((uart) => `/soc/${nameOf(uart)}`);
  const wideAddresses = { '#address-cells': 2, '#size-cells': 2 };
  return flattenTree({
    ...wideAddresses,
    compatible: 'riscv-virtio',
    model: 'kfetch-tui virt',
    chosen: { 'stdout-path': uartPaths[0]!, ...chosen },
    aliases: Object.fromEntries(uartPaths.map((path, index) => [`serial${index}`, path])),
    [nameAt('memory', ram)]: { device_type: 'memory', reg: reg(ram) },
    cpus: {
      '#address-cells': 1,
      '#size-cells': 0,
      'timebase-frequency': TIMEBASE_HERTZ,
      ...Object.fromEntries(harts.map(({ id }) => [`cpu@${id}`, cpu(id, isa)])),
    },
    soc: {
      ...wideAddresses,
      compatible: 'simple-bus',
      ranges: true,
      ...Object.fromEntries(bus.devices.map((device) => [nameOf(device), nodeOf(device)])),
    },
  });
}
