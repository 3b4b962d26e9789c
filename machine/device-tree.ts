import { type Placement, PLIC, RAM_BASE, RTC, TIMEBASE_HERTZ, UARTS } from './board.js';
import { PLIC_SOURCES } from './devices/plic.js';
import { flattenTree, type TreeNode } from './flattened-tree.js';
import { Interrupt } from './privileged.js';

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

const UART_CLOCK_HERTZ = 3_686_400;
const PLIC_PHANDLE = 1;
/** Marks a PLIC context that is not the kernel's: machine mode's. */
const UNUSED_CONTEXT = 0xffff_ffff;

const hartPhandle = (id: number): number => PLIC_PHANDLE + 1 + id;
export const twoCells = (value: number): number[] => [Math.floor(value / 2 ** 32), value >>> 0];
const nameAt = (name: string, { base }: Placement): string => `${name}@${base.toString(16)}`;
const reg = ({ base, size }: Placement): number[] => [...twoCells(base), ...twoCells(size)];

function device(compatible: string, placement: Placement & { interrupt: number }): TreeNode {
  return {
    compatible,
    reg: reg(placement),
    interrupts: placement.interrupt,
    'interrupt-parent': PLIC_PHANDLE,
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
  harts: number,
  ramSize: number,
  chosen: TreeNode,
  isa: TreeNode = ISA_STRING,
): Uint8Array {
  const ids = Array.from({ length: harts }, (_, id) => id);
  const ram = { base: RAM_BASE, size: ramSize };
  const uartPaths = UARTS.map((uart) => `/soc/${nameAt('serial', uart)}`);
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
      ...Object.fromEntries(ids.map((id) => [`cpu@${id}`, cpu(id, isa)])),
    },
    soc: {
      ...wideAddresses,
      compatible: 'simple-bus',
      ranges: true,
      [nameAt('plic', PLIC)]: {
        compatible: ['sifive,plic-1.0.0', 'riscv,plic0'],
        reg: reg(PLIC),
        phandle: PLIC_PHANDLE,
        '#address-cells': 0,
        '#interrupt-cells': 1,
        'interrupt-controller': true,
        'riscv,ndev': PLIC_SOURCES,
        'interrupts-extended': ids.flatMap((id) => [
          hartPhandle(id),
          UNUSED_CONTEXT,
          hartPhandle(id),
          Interrupt.external,
        ]),
      },
      [nameAt('rtc', RTC)]: device('google,goldfish-rtc', RTC),
      ...Object.fromEntries(
        UARTS.map((uart) => [
          nameAt('serial', uart),
          { ...device('ns16550a', uart), 'clock-frequency': UART_CLOCK_HERTZ },
        ]),
      ),
    },
  });
}
