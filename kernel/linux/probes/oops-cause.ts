import { PAGE_SIZE } from '../../../machine/board.js';
import { Cause } from '../../../machine/privileged.js';
import { type KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';

/** In `struct pt_regs`, after the pc, the registers and `status`. */
const [BADADDR, CAUSE] = [33 * POINTER_SIZE, 34 * POINTER_SIZE];
/** User space is the lower half of Sv39. */
const USER_END = 1n << 38n;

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

/** What is wrong with an address, as far as the address tells. */
function judge(address: bigint, module: LoadedModule): string {
  if (address < PAGE_SIZE) return 'NULL pointer dereference';
  if (address < USER_END) return 'user memory touched without copy_to_user() or copy_from_user()';
  const place = module.placeOf(Number(BigInt.asIntN(64, address)));
  if (!place) return 'bad pointer';
  const name = module.file.symbolAt(place)?.name ?? 'memory of the module';
  if (module.stage === 'gone') return `${name} was used after the module was removed`;
  return module.isFreed(place) ? `${name} is __init, and was freed` : `${name} is protected`;
}

/** Says what the trap in a `struct pt_regs` was. */
export function describeTrap(memory: KernelMemory, regs: number, module: LoadedModule): string {
  const cause = memory.pointer(regs + CAUSE);
  if (cause === Cause.breakpoint)
    return 'BUG(), or a trap that the compiler put on an invalid path';
  if (cause === Cause.illegalInstruction) return 'illegal instruction';
  const access = ACCESSES[cause];
  if (!access) return `trap ${cause}`;
  const address = memory.unsignedLong(regs + BADADDR);
  return `${judge(address, module)}: ${access} 0x${address.toString(16)}`;
}
