import type { CallSite } from '../../guest/driver.js';
import { LockNode } from '../../observe/lock-order.js';
import type { LockClass } from '../../observe/lock-tracker.js';
import { snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import type { LoadedModule } from './loaded-module.js';
import type { Block, ResourceProbe } from './resource-probe.js';

/** With more blocks than this, a search for each new lock would slow the guest. */
const MAX_SEARCHED_BLOCKS = 2000;
/** These give locks classes of their own, and compile to nothing without lockdep. */
const SETS_CLASSES = /\blockdep_set_\w*class/;

interface DynamicLock {
  readonly node: LockNode;
  /** It lies in this block, and ends with it. */
  readonly block?: Block;
  /** For a lock of which nothing else is known. Under another name, its address is another lock. */
  readonly lockClass?: LockClass;
}

/**
 * Tells which lock of the source is at an address. Static locks, and those that the init function
 * makes, each stand alone. Later ones are grouped by the lines that allocate and initialise them.
 */
export class LockNodes {
  private readonly statics = new Map<number, LockNode>();
  private readonly dynamic = new Map<number, DynamicLock>();
  /** The blocks that hold a known lock, by address. */
  private readonly blocks = new Map<number, Block>();
  /** The blocks that the init function has allocated and that are still there, by address. */
  private readonly earlyBlocks = new Map<number, Block>();
  private readonly groups = new Map<string, LockNode>();
  private readonly siteNumbers = new Map<CallSite | undefined, number>();
  private hasTooManyBlocks = false;
  private setsClasses?: boolean;

  constructor(
    private readonly module: LoadedModule,
    private readonly resources: ResourceProbe,
  ) {
    resources.onBlock((event, block) => {
      this.blocks.delete(block.address);
      this.earlyBlocks.delete(block.address);
      if (event === 'allocated' && module.stage === 'starting')
        this.earlyBlocks.set(block.address, block);
    });
  }

  initialised(address: number, site: CallSite): void {
    if (!this.module.placeOf(address)) this.add(address, site);
  }

  nodeAt(address: number, lockClass: LockClass): LockNode {
    const variable = this.statics.get(address);
    if (variable) return variable;
    const known = this.dynamic.get(address);
    const isLive = !known?.block || this.blocks.get(known.block.address) === known.block;
    if (known && isLive && (known.lockClass ?? lockClass) === lockClass) return known.node;
    if (!this.module.placeOf(address)) return this.add(address, undefined, lockClass);
    return this.statics.set(address, new LockNode()).get(address)!;
  }

  /** The allocation that holds a lock. */
  blockAround(address: number): Block | undefined {
    if (this.hasTooManyBlocks) return undefined;
    const blocks = this.resources.blocks();
    this.hasTooManyBlocks = blocks.length > MAX_SEARCHED_BLOCKS;
    return blocks.find((block) => address >= block.address && address < block.address + block.size);
  }

  snapshot(): Undo {
    return undoAll([this.dynamic, this.blocks, this.earlyBlocks].map(snapshotMap<number, unknown>));
  }

  /** `initSite` is absent where the kernel's headers initialise a lock inline. */
  private add(address: number, initSite?: CallSite, lockClass?: LockClass): LockNode {
    const found = this.blockAround(address);
    if (found && !this.blocks.has(found.address)) this.blocks.set(found.address, found);
    const block = found && this.blocks.get(found.address);
    const isEarly = block ? this.earlyBlocks.has(block.address) : this.module.stage === 'starting';
    this.setsClasses ??= [...this.module.image.sources.values()].some(({ text }) =>
      SETS_CLASSES.test(text),
    );
    const isGrouped = !isEarly && !this.setsClasses && (block ?? initSite);
    const node = new LockNode(isGrouped ? this.groupOf(address, block, initSite) : undefined);
    this.dynamic.set(address, { node, block, lockClass: block ? undefined : lockClass });
    return node;
  }

  private groupOf(address: number, block?: Block, initSite?: CallSite): LockNode {
    const { siteNumbers, groups } = this;
    const numbers = [initSite, block?.site].map((site) => {
      if (!siteNumbers.has(site)) siteNumbers.set(site, siteNumbers.size);
      return siteNumbers.get(site);
    });
    const key = `${numbers.join()} ${block && address - block.address}`;
    if (!groups.has(key)) groups.set(key, new LockNode());
    return groups.get(key)!;
  }
}
