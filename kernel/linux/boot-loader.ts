/** Puts a kernel in RAM and starts it, by Linux's boot protocol for RISC-V. */
import { RAM_BASE } from '../../machine/board.js';
import { buildDeviceTree, twoCells } from '../../machine/device-tree.js';
import type { Machine } from '../../machine/machine.js';
import { UserError } from '../user-error.js';

export interface BootFiles {
  readonly image: Uint8Array;
  readonly initramfs: Uint8Array;
  readonly commandLine: string;
}

/** Offsets in the header of an Image. */
const Header = { textOffset: 8, imageSize: 16, magic: 56, size: 64 } as const;
const MAGIC = 'RSC\x05';
/** The kernel maps itself and the device tree with pages of this size. */
const ALIGNMENT = 2 << 20;
/** `COMMAND_LINE_SIZE` on RISC-V, less the closing NUL. Before Linux 6.3 it is half of this. */
const LONGEST_COMMAND_LINE = 1023;
/** A seed lets the kernel hand out random numbers at once. It is fixed, so that runs repeat. */
const RANDOM_SEED = Array.from({ length: 8 }, (_, index) => (0x9e3779b9 * (index + 1)) >>> 0);

const aligned = (address: number): number => Math.ceil(address / ALIGNMENT) * ALIGNMENT;

export function startKernel(machine: Machine, { image, initramfs, commandLine }: BootFiles): void {
  const { memory, harts } = machine;
  const header = Buffer.from(image.subarray(0, Header.size));
  if (header.toString('latin1', Header.magic, Header.magic + MAGIC.length) !== MAGIC) {
    throw new UserError(
      'The kernel is no RISC-V Linux Image. Use arch/riscv/boot/Image from a kernel build.',
    );
  }
  if (Buffer.byteLength(commandLine) > LONGEST_COMMAND_LINE) {
    throw new UserError(
      `The kernel's command line takes at most ${LONGEST_COMMAND_LINE} bytes. Shorten --append.`,
    );
  }

  const kernelAt = RAM_BASE + Number(header.readBigUInt64LE(Header.textOffset));
  const kernelSize = Math.max(image.length, Number(header.readBigUInt64LE(Header.imageSize)));
  const treeAt = aligned(kernelAt + kernelSize);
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
    buildDeviceTree(harts.length, memory.ramSize, {
      bootargs: commandLine,
      'rng-seed': RANDOM_SEED,
      'linux,initrd-start': twoCells(initramfsAt),
      'linux,initrd-end': twoCells(initramfsAt + initramfs.length),
    }),
  );
  harts[0]!.start(BigInt(kernelAt), BigInt(treeAt));
}
