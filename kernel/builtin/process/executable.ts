/** Reads the headers of a static ELF64 program for RISC-V. */
import { Pte } from '../../../machine/privileged.js';
import { isUserRange } from '../memory/user-access.js';
import { fail } from '../work.js';

const IDENTITY = '\x7fELF\x02\x01';
const Header = { type: 16, machine: 18, entry: 24, table: 32, count: 56, size: 64 } as const;
const Phdr = { type: 0, flags: 4, offset: 8, address: 16, fileSize: 32, size: 40 } as const;
export const PROGRAM_HEADER_SIZE = 56;
const [ET_EXEC, ET_DYN] = [2, 3];
const EM_RISCV = 243;
const [PT_LOAD, PT_INTERP] = [1, 3];
const [PF_X, PF_W] = [1, 2];
/** Where a position-independent program is put. */
const PIE_BASE = 0x2a_aaaa_a000;

export interface Segment {
  readonly address: number;
  readonly size: number;
  /** Its first bytes. The rest is zeros. */
  readonly data: Uint8Array;
  readonly access: number;
}

export interface Executable {
  readonly entry: number;
  readonly segments: readonly Segment[];
  /** Where the program headers are in memory, and how many. The C library finds its TLS there. */
  readonly headers: { readonly address: number; readonly count: number };
}

export function readExecutable(file: Buffer): Executable {
  if (file.length < Header.size || file.toString('latin1', 0, IDENTITY.length) !== IDENTITY) {
    fail('ENOEXEC');
  }
  const long = (offset: number): number => Number(file.readBigUInt64LE(offset));
  const type = file.readUInt16LE(Header.type);
  const [table, count] = [long(Header.table), file.readUInt16LE(Header.count)];
  const isProgram = type === ET_EXEC || type === ET_DYN;
  if (!isProgram || file.readUInt16LE(Header.machine) !== EM_RISCV) fail('ENOEXEC');
  if (table + count * PROGRAM_HEADER_SIZE > file.length) fail('ENOEXEC');

  const base = type === ET_DYN ? PIE_BASE : 0;
  const segments: Segment[] = [];
  const headers = { address: 0, count };
  for (let at = table; at < table + count * PROGRAM_HEADER_SIZE; at += PROGRAM_HEADER_SIZE) {
    // The guest has no dynamic loader, and Linux reports one that is missing like this.
    if (file.readUInt32LE(at + Phdr.type) === PT_INTERP) fail('ENOENT');
    if (file.readUInt32LE(at + Phdr.type) !== PT_LOAD) continue;
    const [offset, fileSize] = [long(at + Phdr.offset), long(at + Phdr.fileSize)];
    const [address, size] = [base + long(at + Phdr.address), long(at + Phdr.size)];
    const data = file.subarray(offset, offset + fileSize);
    if (data.length < fileSize || fileSize > size || !isUserRange(address, size)) fail('ENOEXEC');
    const flags = file.readUInt32LE(at + Phdr.flags);
    const access = Pte.R | (flags & PF_W ? Pte.W : 0) | (flags & PF_X ? Pte.X : 0);
    segments.push({ address, size, data, access });
    if (offset <= table && table < offset + fileSize) headers.address = address + table - offset;
  }
  if (segments.length === 0) fail('ENOEXEC');
  return { entry: base + long(Header.entry), segments, headers };
}
