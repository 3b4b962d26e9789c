/** What a guest is shown at boot, in each revision of the board that `BootOptions` can ask for. */
import { POWER_ON_DATE } from '../../machine/board.js';
import { ISA_LIST, ISA_STRING } from '../../machine/device-tree.js';
import type { TreeNode } from '../../machine/flattened-tree.js';
import { INITIAL_JIFFIES } from '../drivers/api/system.js';
import type { BootOptions } from '../guest/index.js';

export interface BoardRevision {
  /** What the RTC shows at power-on, in seconds since 1970. */
  readonly powerOnDate: number;
  /** Whether a boot sets the kernel's wall clock to the RTC's date and frees the RTC for a driver. */
  readonly setsWallClock: boolean;
  /** The properties that name a CPU's extensions, for Linux and for the built-in kernel. */
  readonly linuxIsa: TreeNode;
  readonly builtinIsa: Readonly<Record<string, string>>;
  /** In place of `linuxIsa`, for a Linux that does not read `riscv,isa`. */
  readonly listedIsa: TreeNode;
  /** The value from which the built-in kernel counts its jiffies. */
  readonly initialJiffies: number;
}

const CURRENT: BoardRevision = {
  powerOnDate: POWER_ON_DATE,
  setsWallClock: true,
  linuxIsa: ISA_STRING,
  builtinIsa: ISA_STRING,
  listedIsa: { ...ISA_STRING, ...ISA_LIST },
  initialJiffies: INITIAL_JIFFIES,
};

const FIRST_ISA: TreeNode = {
  'riscv,isa': 'rv64imafdc_zicsr_zifencei_zihintpause',
  'riscv,isa-base': 'rv64i',
  'riscv,isa-extensions': [...'imafdc', 'zicntr', 'zicsr', 'zifencei', 'zihintpause'],
};

/** Replay tokens that were made on it depend on every value, so none may change. */
const FIRST: BoardRevision = {
  powerOnDate: Date.UTC(2025, 0, 1) / 1000,
  setsWallClock: false,
  linuxIsa: FIRST_ISA,
  builtinIsa: {},
  listedIsa: FIRST_ISA,
  initialJiffies: 0,
};

export const revisionOf = ({ board }: Pick<BootOptions, 'board'>): BoardRevision =>
  board === 1 ? FIRST : CURRENT;
