/** An Sv39 address space for test programs, with a window in which they map what they like. */
import { PAGE_SIZE, RAM_BASE } from '../../../machine/board.js';
import { Pte, SatpMode } from '../../../machine/privileged.js';
import { poke, SCRATCH, setCsr } from './program.js';

const { V, R, W, X, U, A, D } = Pte;
export const MEGAPAGE = 2 ** 21;
export const GIGAPAGE = 2 ** 30;

export const [ROOT, MIDDLE, LEAVES] = [SCRATCH, SCRATCH + PAGE_SIZE, SCRATCH + 2 * PAGE_SIZE];
/** From RAM to its alias for user mode. */
export const USER_SHIFT = -GIGAPAGE;
export const WINDOW = 3 * GIGAPAGE;
export const DATA = V | R | W | A | D;

/** Pages of the window, and physical pages to map there. */
export const page = (index: number) => WINDOW + index * PAGE_SIZE;
export const frame = (index: number) => SCRATCH + MEGAPAGE + index * PAGE_SIZE;

export const pte = (physical: number, flags: number) => (physical / PAGE_SIZE) * 2 ** 10 + flags;
export const satp = (root: number, asid = 0) =>
  (BigInt(SatpMode.sv39) << 60n) | (BigInt(asid) << 44n) | BigInt(root / PAGE_SIZE);

export const setEntry = (table: number, index: number, entry: number | bigint) =>
  poke(table + 8 * index, entry);
export const flushAll = 'sfence.vma zero, zero';
export const flushPage = (address: number) => `li t6, ${address}; sfence.vma t6, zero`;

export const map = (index: number, physical: number, flags: number) =>
  `${setEntry(LEAVES, index, pte(physical, flags))}; ${flushPage(page(index))}`;
export const unmap = (index: number) => map(index, 0, 0);

export const mapRam = (root: number) => setEntry(root, 2, pte(RAM_BASE, DATA | X));

export const enablePaging = `
  ${mapRam(ROOT)}; ${setEntry(ROOT, 1, pte(RAM_BASE, DATA | X | U))}
  ${setEntry(ROOT, 3, pte(MIDDLE, V))}; ${setEntry(MIDDLE, 0, pte(LEAVES, V))}
  ${setCsr('satp', satp(ROOT))}; ${flushAll}`;
