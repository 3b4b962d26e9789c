/** A static RISC-V ELF executable, from code that is already assembled. */
import { PAGE_SIZE } from '../../../machine/board.js';

interface ExecutableLayout {
  /** Where the code lies and starts; page-aligned. The code is writable, so it may hold data. */
  readonly address: number;
  readonly code: Uint8Array;
  /** More memory, filled with zeros; page-aligned. */
  readonly zeroed?: { readonly address: number; readonly size: number };
}

const IDENTITY = [
  0x7f,
  ...Buffer.from('ELF'),
  /* 64 bits */ 2,
  /* little-endian */ 1,
  /* version */ 1,
];
const ET_EXEC = 2;
const EM_RISCV = 243;
const EF_RISCV_RVC_DOUBLE_FLOAT = 0x5;
const PT_LOAD = 1;
const [PF_X, PF_W, PF_R] = [1, 2, 4];
const HEADER_SIZE = 64;
const PROGRAM_HEADER_SIZE = 56;

export function buildExecutable({ address, code, zeroed }: ExecutableLayout): Uint8Array {
  const segments = [
    { address, fileSize: code.length, size: code.length, flags: PF_R | PF_W | PF_X },
    ...(zeroed ? [{ ...zeroed, fileSize: 0, flags: PF_R | PF_W }] : []),
  ];
  const file = Buffer.alloc(PAGE_SIZE + code.length);
  file.set(IDENTITY);
  file.set(code, PAGE_SIZE);

  let offset = 16;
  const put = (size: 2 | 4 | 8, ...values: number[]): void => {
    for (const value of values) {
      offset =
        size === 8
          ? file.writeBigUInt64LE(BigInt(value), offset)
          : file.writeUIntLE(value, offset, size);
    }
  };
  put(2, ET_EXEC, EM_RISCV);
  put(4, /* version */ 1);
  put(8, /* entry */ address, /* program headers */ HEADER_SIZE, /* no sections */ 0);
  put(4, EF_RISCV_RVC_DOUBLE_FLOAT);
  put(2, HEADER_SIZE, PROGRAM_HEADER_SIZE, segments.length, 0, 0, 0);
  for (const segment of segments) {
    put(4, PT_LOAD, segment.flags);
    put(
      8,
      /* offset */ PAGE_SIZE,
      segment.address,
      segment.address,
      segment.fileSize,
      segment.size,
      PAGE_SIZE,
    );
  }
  return file;
}
