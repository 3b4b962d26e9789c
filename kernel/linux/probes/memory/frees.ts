/**
 * Checks each free, and puts it off. While a block waits in the quarantine nothing else can be at its
 * address, so any access to it is a use after free.
 */
import { PAGE_SIZE } from '../../../../machine/board.js';
import type { Hart } from '../../../../machine/hart.js';
import { Register } from '../../../../machine/isa/formats.js';
import { snapshotFields, snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { addressOf } from '../kernel-symbols.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { byName, type CallHandler, type DriverCall } from './driver-call.js';
import type { Pool, Region } from './regions.js';
import { type Accessor, describe } from './reporter.js';

const [A0, A1] = [Register.a0, Register.a0 + 1];
const MAX_BLOCKS = 256;
const MAX_BYTES = 4 << 20;
/** A managed block follows a `struct devres`, whose size depends on the alignment for DMA. */
const DEVRES_BYTES = [40, 64, 128];

/** For each function that the driver may call: the index of the pointer, and what that may be. */
const ruleFor = byName<readonly [number, ...Pool[]]>({
  'kfree(_sensitive)?|krealloc': [0, 'kmalloc', 'kvmalloc', 'cache'],
  'kvfree(_sensitive)?': [0, 'kmalloc', 'kvmalloc', 'cache', 'vmalloc'],
  vfree: [0, 'vmalloc', 'kvmalloc'],
  kmem_cache_free: [1, 'cache', 'kmalloc'],
  'free_pages(_exact)?': [0, 'pages'],
  devm_kfree: [1, 'devm'],
});

const CURES: Readonly<Record<Pool, string>> = {
  kmalloc: 'which needs kfree',
  kvmalloc: 'which needs kvfree',
  vmalloc: 'which needs vfree',
  cache: 'which needs kmem_cache_free',
  pages: 'which needs free_pages',
  devm: 'which the kernel frees with its device',
};

/** A call that has been put off. */
interface Deferred {
  readonly block: Region;
  /** The address of the function, and its arguments. */
  readonly release: number;
  readonly args: readonly [number, number];
}

const extentOf = ({ low, high }: Region): number => high - low;

export class Frees {
  /** The oldest first. */
  private readonly quarantine: Deferred[] = [];
  /** By stack pointer: the calls that wait while the quarantine is emptied. */
  private readonly waiting = new Map<number, { ra: number; argument: number }>();

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
  ) {
    const { regions } = checker;
    // The kernel's functions are hooked, so it does not matter who calls them.
    this.hook('kfree', (hart) => {
      const address = hart.x(A0);
      const managed = (): Region | undefined =>
        DEVRES_BYTES.map((header) => regions.startingAt(address + header)).find(
          (block) => block?.kind === 'devm',
        );
      if (address < 0) this.release(hart, 'kfree', regions.startingAt(address) ?? managed());
    });
    this.hook('vfree', (hart) => this.release(hart, 'vfree', regions.startingAt(hart.x(A0))));
    this.hook('free_pages', (hart) => {
      const block = regions.at(hart.x(A0));
      if (block?.kind !== 'pages') return;
      const isWhole = block.start === hart.x(A0) && block.size === PAGE_SIZE * 2 ** hart.x(A1);
      if (!isWhole && !block.freed) return regions.delete(block);
      hart.setX(A1, Math.log2(extentOf(block) / PAGE_SIZE));
      this.release(hart, 'free_pages', block);
    });
    this.hook('free_pages_exact', (hart) => this.forget(hart.x(A0)));
    // Readers may go on until a grace period has passed, and the free that follows is not seen.
    // The second argument is the block, or before Linux 6.3 the offset of the first within it.
    this.hook('kvfree_call_rcu', (hart) => {
      for (const address of [hart.x(A1), hart.x(A0) - hart.x(A1)]) this.forget(address);
    });
    this.hook('module_arch_cleanup', (hart) => {
      if (context.module.stage === 'gone') this.emptyQuarantine(hart, () => true);
    });
    // The kernel calls this all the time, so it is hooked only for a driver that has a cache.
    if (!context.module.file.externalCalls.some(({ symbol }) => symbol.includes('kmem_cache_')))
      return;
    this.hook('kmem_cache_free', (hart) =>
      this.release(hart, 'kmem_cache_free', regions.startingAt(hart.x(A1))),
    );
    this.hook('kmem_cache_destroy', (hart) =>
      this.emptyQuarantine(hart, ({ block }) => block.kind === 'cache'),
    );
  }

  /** A wrong free is skipped, so that the kernel survives it. */
  handlerFor(symbol: string): CallHandler | undefined {
    // This one takes a `struct page`.
    const rule = symbol === '__free_pages' ? undefined : ruleFor(symbol);
    if (!rule) return undefined;
    const [index, ...pools] = rule;
    return (call) => {
      if (this.isValid(call, call.arg(index), pools)) return;
      call.setArg(0, 0);
      call.skip();
    };
  }

  snapshot(): Undo {
    return undoAll([snapshotFields(this.quarantine), snapshotMap(this.waiting)]);
  }

  private hook(name: string, hook: (hart: Hart) => void): void {
    const address = addressOf(this.context.facts, name);
    if (address !== undefined) this.context.lateHooks.add(address, hook);
  }

  private isValid(call: DriverCall, address: number, pools: readonly Pool[]): boolean {
    const region = this.checker.regionAt(address);
    const refuse = (what: string): false => {
      this.checker.reporter.report(call, 'Invalid free', `${call.name} is given ${what}`, region);
      return false;
    };
    if (!region)
      return !this.context.module.placeOf(address) || refuse("a part of the module's own memory");
    const { kind, start } = region;
    if (kind === 'static' || kind === 'local') return refuse(describe(region));
    if (region.freed) return this.reportSecondFree(call, region);
    if (!pools.includes(kind)) return refuse(`${describe(region)}, ${CURES[kind]}`);
    if (address === start || kind === 'pages') return true;
    return refuse(`a pointer to offset ${address - start} of ${describe(region)}, not its start`);
  }

  private reportSecondFree(by: Accessor, block: Region): false {
    const text = `${by.name} is given ${describe(block)}, which was already freed`;
    this.checker.reporter.report(by, 'Double free', text, block);
    return false;
  }

  private forget(address: number): void {
    const block = this.checker.regions.startingAt(address);
    if (block?.allocated && !block.freed) this.checker.regions.delete(block);
  }

  /** The hart is at the start of the kernel's function, which then frees an older block or none. */
  private release(hart: Hart, name: string, block: Region | undefined): void {
    if (!block?.allocated) return;
    const { quarantine, checker } = this;
    const by = { hart, pc: hart.x(Register.ra) - 1, name };
    const skip = (): void => hart.jump(BigInt(hart.x(Register.ra)));
    if (block.freed) {
      this.reportSecondFree(by, block);
      return skip();
    }

    checker.regions.delete(block);
    const bytes = quarantine.reduce((sum, each) => sum + extentOf(each.block), extentOf(block));
    const isFull = quarantine.length >= MAX_BLOCKS || bytes > MAX_BYTES;
    const oldest = isFull ? quarantine.find(({ release }) => release === hart.pc) : undefined;
    const bytesAfter = bytes - (oldest ? extentOf(oldest.block) : 0);
    if (this.context.module.stage === 'gone' || bytesAfter > MAX_BYTES) return;

    const freed = { ...block, freed: checker.reporter.siteOf(by) };
    checker.regions.add(freed);
    quarantine.push({ block: freed, release: hart.pc, args: [hart.x(A0), hart.x(A1)] });
    if (oldest) this.takeOut(hart, oldest);
    else skip();
  }

  private takeOut(hart: Hart, deferred: Deferred): void {
    this.quarantine.splice(this.quarantine.indexOf(deferred), 1);
    this.checker.regions.delete(deferred.block);
    hart.setX(A0, deferred.args[0]);
    hart.setX(A1, deferred.args[1]);
  }

  /**
   * The hart is at the start of a function of one argument. It first makes each call that was put off,
   * and returns here from each.
   */
  private emptyQuarantine(hart: Hart, isDue: (deferred: Deferred) => boolean): void {
    const stack = hart.x(Register.sp);
    const call = this.waiting.get(stack) ?? { ra: hart.x(Register.ra), argument: hart.x(A0) };
    const next = this.quarantine.find(isDue);
    if (!next) {
      this.waiting.delete(stack);
      hart.setX(Register.ra, call.ra);
      return hart.setX(A0, call.argument);
    }
    this.waiting.set(stack, call);
    this.takeOut(hart, next);
    hart.setX(Register.ra, hart.pc);
    hart.jump(BigInt(next.release));
  }
}
