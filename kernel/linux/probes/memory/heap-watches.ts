import type { Watcher } from '../../../../machine/watches.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { endOf, type Region } from './regions.js';

/** For a module without the compiler's checks: watches on the red zones and on the freed blocks. */
export class HeapWatches {
  private readonly removals = new Map<Region, () => void>();

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
  ) {}

  add(block: Region): void {
    const start = block.freed ? block.start : endOf(block);
    if (this.removals.has(block) || start === block.high) return;
    const { watches } = this.context.machine;
    this.removals.set(block, watches.add(start, block.high - start, this.watcher));
  }

  delete(block: Region): void {
    this.removals.get(block)?.();
    this.removals.delete(block);
  }

  /** Watches these blocks and no others. */
  replaceAll(blocks: ReadonlySet<Region>): void {
    for (const block of this.removals.keys()) if (!blocks.has(block)) this.delete(block);
    for (const block of blocks) this.add(block);
  }

  /** What the kernel does for the driver is checked at the call, where a whole word is no error. */
  private readonly watcher: Watcher = (hart, { address, size, isWrite, isAtomic }) => {
    if (!this.context.module.hasCodeAt(hart.pc)) return;
    const by = { hart, pc: hart.pc, mayBeLeaf: true };
    // An atomic operation on a byte is made on the word around it.
    const block = this.checker.regionAt(address);
    if (isAtomic && block && !block.freed && address < endOf(block)) return;
    this.checker.check(by, isWrite ? 'writes' : 'reads', address, size);
  };
}
