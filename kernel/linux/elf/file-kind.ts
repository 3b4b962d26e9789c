/** Tells a RISC-V module from the other files that people take for one. */
import { DriverError, UserError } from '../../host/user-error.js';
import { damaged } from './byte-reader.js';

export const MAX_MODULE_BYTES = 64 << 20;

const ELF_MAGIC = '\x7fELF';
/** Offsets in the ELF header, and its length up to the last of them. */
const Header = { class: 4, data: 5, type: 16, machine: 18, end: 20 } as const;
const [ELFCLASS32, ELFCLASS64] = [1, 2];
const [ELFDATA2LSB, ELFDATA2MSB] = [1, 2];
const ET_REL = 1;
const EM_RISCV = 243;
const MACHINES: Readonly<Record<number, string>> = {
  3: '32-bit x86',
  8: 'MIPS',
  20: '32-bit PowerPC',
  21: '64-bit PowerPC',
  22: 's390',
  40: '32-bit Arm',
  62: 'x86-64',
  183: 'arm64',
  258: 'LoongArch',
};

const NAME_THE_MODULE = 'Name the .ko file that make builds from the driver.';
const CROSS_COMPILE =
  'Build it with make ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu- against a riscv64 kernel tree.';

/** Files that are no ELF, by their first bytes. */
const OTHER_FILES: readonly (readonly [start: RegExp, what: string, advice: string])[] = [
  [/^$/, 'empty', 'Build or copy it again.'],
  [/^\xfd7zXZ\0/, 'compressed with xz', 'Unpack it with xz -dk, and name the .ko file.'],
  // eslint-disable-next-line no-control-regex -- The magic number has one.
  [/^\x1f\x8b/, 'compressed with gzip', 'Unpack it with gzip -dk, and name the .ko file.'],
  [/^\x28\xb5\x2f\xfd/, 'compressed with zstd', 'Unpack it with zstd -d, and name the .ko file.'],
  [/^.{56}RSC/s, 'a kernel Image', `Give that to --kernel. ${NAME_THE_MODULE}`],
];

export function notAModule(what: string, advice = NAME_THE_MODULE): UserError {
  return new DriverError(`This is not a kernel module for 64-bit RISC-V: it is ${what}. ${advice}`);
}

/** Nothing for 64-bit little-endian RISC-V. */
function foreignMachine(machine: number, elfClass?: number, order?: number): string | undefined {
  if (machine !== EM_RISCV)
    return MACHINES[machine] ?? `another architecture (ELF machine ${machine})`;
  if (elfClass === ELFCLASS32) return '32-bit RISC-V';
  if (order === ELFDATA2MSB) return 'big-endian RISC-V';
  if (elfClass !== ELFCLASS64 || order !== ELFDATA2LSB)
    throw damaged('its ELF header makes no sense');
  return undefined;
}

/** Throws a `UserError` that says what to do, unless this starts as a relocatable file for RV64. */
export function checkFileKind(bytes: Uint8Array): void {
  const start = Buffer.from(bytes.subarray(0, 64));
  const text = start.toString('latin1');
  if (!text.startsWith(ELF_MAGIC)) {
    const [, what = 'not an ELF file', advice] =
      OTHER_FILES.find(([magic]) => magic.test(text)) ?? [];
    throw notAModule(what, advice);
  }
  if (start.length < Header.end) throw damaged('the ELF header is cut short');
  const order = start[Header.data];
  const half = (at: number): number =>
    order === ELFDATA2MSB ? start.readUInt16BE(at) : start.readUInt16LE(at);
  const machine = foreignMachine(half(Header.machine), start[Header.class], order);
  if (half(Header.type) !== ET_REL) {
    if (machine) throw notAModule(`a program or a shared library for ${machine}`);
    const advice = `${NAME_THE_MODULE} To run a program in the guest, give it to --copy.`;
    throw notAModule('a program or a shared library', advice);
  }
  if (machine) throw notAModule(`made for ${machine}`, CROSS_COMPILE);
  if (bytes.length > MAX_MODULE_BYTES) {
    throw new DriverError(
      `The module is over the limit of ${MAX_MODULE_BYTES >> 20} MB. ` +
        'riscv64-linux-gnu-strip --strip-debug makes it smaller.',
    );
  }
}
