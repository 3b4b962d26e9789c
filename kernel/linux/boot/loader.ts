/** Puts a kernel in RAM and starts it, by Linux's boot protocol for RISC-V. */
import { RAM_BASE } from '../../../machine/board.js';
import { buildDeviceTree, twoCells } from '../../../machine/device-tree.js';
import type { Machine } from '../../../machine/machine.js';
import { UserError } from '../../host/user-error.js';
import type { BoardRevision } from '../../observe/board-revision.js';
import { readImageHeader } from './image-header.js';

export interface BootFiles {
  readonly image: Buffer;
  readonly initramfs: Uint8Array;
  readonly commandLine: string;
}

/** The kernel maps itself and the device tree with pages of this size. */
const ALIGNMENT = 2 << 20;
/** `COMMAND_LINE_SIZE` on RISC-V, less the closing NUL. Before Linux 6.3 it is half of this. */
const LONGEST_COMMAND_LINE = 1023;
/** A seed lets the kernel hand out random numbers at once. It is fixed, so that runs repeat. */
const RANDOM_SEED = Array.from({ length: 8 }, (_, index) => (0x9e3779b9 * (index + 1)) >>> 0);
/** Only a kernel that ignores `riscv,isa`, for lack of `CONFIG_RISCV_ISA_FALLBACK`, has this parameter. */
const ISA_FALLBACK_PARAMETER = 'riscv_isa_fallback\0';

const aligned = (address: number): number => Math.ceil(address / ALIGNMENT) * ALIGNMENT;

export function startKernel(
  machine: Machine,
  { image, initramfs, commandLine }: BootFiles,
  revision: BoardRevision,
): void {
  const { memory, harts } = machine;
  const header = readImageHeader(image);
  if (Buffer.byteLength(commandLine) > LONGEST_COMMAND_LINE) {
    throw new UserError(
      `The kernel's command line takes at most ${LONGEST_COMMAND_LINE} bytes. Shorten --append.`,
    );
  }

  const kernelAt = RAM_BASE + header.textOffset;
  const treeAt = aligned(kernelAt + header.size);
  const initramfsAt = treeAt + ALIGNMENT;
  if (!memory.isRam(initramfsAt, initramfs.length)) {
    throw new UserError(
      `The kernel and its initramfs do not fit in ${memory.ramSize / 2 ** 20} MB. Raise --memory.`,
    );
  }

  memory.write(kernelAt, image);
  memory.write(initramfsAt, initramfs);
  memory.write(
    treeAt,
    buildDeviceTree(
      machine,
      {
        bootargs: commandLine,
        'rng-seed': RANDOM_SEED,
        'linux,initrd-start': twoCells(initramfsAt),
        'linux,initrd-end': twoCells(initramfsAt + initramfs.length),
      },
      image.includes(ISA_FALLBACK_PARAMETER) ? revision.listedIsa : revision.linuxIsa,
    ),
  );
  harts[0]!.start(BigInt(kernelAt), BigInt(treeAt));
}
