import { PAGE_SIZE } from '../../../machine/board.js';
import { Register } from '../../../machine/isa/formats.js';
import { Cause } from '../../../machine/privileged.js';
import { errorName } from '../../user/errno.js';
import { type KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';

/** In `struct pt_regs`, after the pc, the registers and `status`. */
const [BADADDR, CAUSE] = [33 * POINTER_SIZE, 34 * POINTER_SIZE];
/** User space is the lower half of Sv39. */
const USER_END = 1n << 38n;
/** KASAN keeps a byte for each 8 bytes of memory, from this address on. */
const SHADOW_OFFSET = 0xdfff_ffff_0000_0000n;

const ACCESSES: Readonly<Record<number, string>> = {
  [Cause.fetchAccessFault]: 'a jump to',
  [Cause.fetchPageFault]: 'a jump to',
  [Cause.loadAccessFault]: 'a read of',
  [Cause.loadPageFault]: 'a read of',
  [Cause.loadMisaligned]: 'a misaligned read of',
  [Cause.storeAccessFault]: 'a write to',
  [Cause.storePageFault]: 'a write to',
  [Cause.storeMisaligned]: 'a misaligned write to',
};

/** The register that a load, a store or an atomic takes its address from, and the bytes that it moves. */
function operandOf(instruction: number): { base: number; width: number } {
  if ((instruction & 3) === 3)
    return { base: (instruction >> 15) & 31, width: 1 << ((instruction >> 12) & 3) };
  const base = (instruction & 3) === 0 ? 8 + ((instruction >> 7) & 7) : Register.sp;
  return { base, width: [1, 8, 4, 8][(instruction >> 13) & 3]! };
}

/** An `ERR_PTR` plus a member's offset wraps around to the first page, where it would pass for NULL. */
function explainErrorPointer(
  memory: KernelMemory,
  regs: number,
  isJump: boolean,
): string | undefined {
  const address = memory.pointer(regs + BADADDR);
  if (Math.abs(address) >= PAGE_SIZE) return undefined;
  const x = (register: number): number =>
    register && memory.pointer(regs + register * POINTER_SIZE);
  const { base, width } = operandOf(memory.int(memory.pointer(regs)));
  let pointer = isJump ? address : x(base);
  // The offset may have been added earlier. A member of NULL would still be aligned.
  if (!isJump && pointer > 0 && address % width !== 0) {
    const registers = Array.from({ length: 32 }, (_, register) => x(register));
    const origin = registers.find((it) => errorName(-it) && (address - it) % width === 0);
    if (!origin) return 'error pointer used without IS_ERR()';
    pointer = origin;
  }
  const ofNull = 'container_of() a NULL pointer';
  if (pointer >= 0) return address < 0 ? ofNull : undefined;
  const name = errorName(-pointer);
  if (!name) return ofNull;
  const explanation = `error pointer ERR_PTR(-${name}) used without IS_ERR()`;
  return isJump || pointer % POINTER_SIZE !== 0 ? explanation : `${explanation}, or ${ofNull}`;
}

/** What is wrong with an address, as far as the address tells. */
function explainAddress(address: bigint, module: LoadedModule): string {
  if (address < PAGE_SIZE) return 'NULL pointer dereference';
  if (address < USER_END) return 'user memory touched without copy_to_user() or copy_from_user()';
  const place = module.placeOf(Number(BigInt.asIntN(64, address)));
  if (!place) return 'bad pointer';
  const name = module.file.symbolAt(place)?.name ?? 'memory of the module';
  if (module.stage === 'gone') return `${name} was used after the module was removed`;
  return module.isFreed(place) ? `${name} is __init, and was freed` : `${name} is protected`;
}

/**
 * With KASAN, a bad pointer faults already when its shadow byte is looked up. The pointer itself is
 * then in no known register, so an errno in any of them is only a possible cause.
 */
function describeShadowFault(
  memory: KernelMemory,
  regs: number,
  module: LoadedModule,
): string | undefined {
  const address = (memory.unsignedLong(regs + BADADDR) - SHADOW_OFFSET) * 8n;
  if (address < 0 || address >= USER_END) return undefined;
  const errors = Array.from({ length: 31 }, (_, index) =>
    errorName(-memory.pointer(regs + (index + 1) * POINTER_SIZE)),
  );
  // Code has many other uses for -1.
  const name = address < PAGE_SIZE && errors.find((each) => each && each !== 'EPERM');
  const other = name ? `, or error pointer ERR_PTR(-${name}) used without IS_ERR()` : '';
  return `${explainAddress(address, module)}${other}: an access near 0x${address.toString(16)}`;
}

export const isBug = (memory: KernelMemory, regs: number): boolean =>
  memory.pointer(regs + CAUSE) === Cause.breakpoint;

/** Says what the trap in a `struct pt_regs` was. */
export function describeTrap(memory: KernelMemory, regs: number, module: LoadedModule): string {
  const cause = memory.pointer(regs + CAUSE);
  if (isBug(memory, regs)) return 'BUG(), or a trap that the compiler put on an invalid path';
  if (cause === Cause.illegalInstruction) return 'illegal instruction';
  const access = ACCESSES[cause];
  if (!access) return `trap ${cause}`;
  const ofShadow = describeShadowFault(memory, regs, module);
  if (ofShadow) return ofShadow;
  const address = memory.unsignedLong(regs + BADADDR);
  const isJump = cause === Cause.fetchAccessFault || cause === Cause.fetchPageFault;
  const explanation = explainErrorPointer(memory, regs, isJump) ?? explainAddress(address, module);
  return `${explanation}: ${access} 0x${address.toString(16)}`;
}
