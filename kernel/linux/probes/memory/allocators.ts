/** Follows the driver's allocations, and asks for more than it does, to give each block a red zone. */
import { PAGE_SIZE } from '../../../../machine/board.js';
import type { Hart } from '../../../../machine/hart.js';
import { Register } from '../../../../machine/isa/formats.js';
import type { CallSite } from '../../../guest/driver.js';
import { snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { isKernelPointer } from '../kernel-memory.js';
import { addressOf } from '../kernel-symbols.js';
import type { ProbeContext } from '../probe.js';
import type { AccessChecker } from './access-checker.js';
import { byName, type CallHandler, type DriverCall, plainName } from './driver-call.js';
import type { Pool, Region } from './regions.js';
import { peekString } from './strings.js';

const GFP_ZERO = 0x100;
const RED_ZONE = 32;
/** A larger request might fail once it is doubled. Such a block has only the rest of its last page. */
const LARGEST_PADDED = 256 << 10;
/** Once the driver has this many pages, red zones could make the guest run out of memory. */
const MOST_PADDED_PAGES = 8192;
/** The offset of `ctor` in `struct kmem_cache_args`. */
const CONSTRUCTOR_OFFSET = 24;
/** How much stack `kstrdup` and its kin use before they allocate. An interrupt would take more. */
const DUPLICATOR_STACK_BYTES = 512;
const DUPLICATORS =
  /^(kv?memdup(_nul|_array)?|v?memdup_user(_nul)?|kstrn?dup|kv?asprintf|strndup_user)$/;

const NAMES: Readonly<Record<Pool, string>> = {
  kmalloc: 'a heap block',
  kvmalloc: 'a heap block',
  vmalloc: 'a vmalloc block',
  cache: 'a cache object',
  pages: 'a block of pages',
  devm: 'a managed block',
};

const wholePages = (size: number): number => Math.ceil(size / PAGE_SIZE) * PAGE_SIZE;

/** A block as it was asked for. `extent` includes its red zone. */
interface Request {
  readonly pool: Pool;
  readonly size: number;
  readonly extent: number;
  /** The offset from which its bytes have no defined value. */
  readonly unwrittenFrom?: number;
}

/** A call of `kstrdup` or its kin, and once it has allocated, what it asked for. */
interface Duplication {
  readonly stack: number;
  readonly request?: Pick<Request, 'size' | 'extent'>;
}

export class Allocators {
  /** The driver's own caches, by address. */
  private readonly caches = new Map<number, { size: number; hasConstructor: boolean }>();
  /** By task. */
  private readonly duplications = new Map<number, Duplication>();

  private readonly find = byName<CallHandler>({
    'kmalloc(_large)?(_node)?(_track_caller)?': (call) => this.kmalloc(call, 'kmalloc', 0),
    kvmalloc_node: (call) => this.kmalloc(call, 'kvmalloc', 0),
    devm_kmalloc: (call) => this.kmalloc(call, 'devm', 1),
    'kmalloc_(trace|cache)': (call) => this.fromSizeClass(call, 2),
    'kmalloc_(node_trace|cache_node)': (call) => this.fromSizeClass(call, 3),
    krealloc: (call) => this.krealloc(call),
    'kvrealloc|devm_krealloc': (call) => this.forget(call.arg(call.name === 'kvrealloc' ? 0 : 1)),
    // The rest of the block is its red zone, so the driver is not told of it.
    ksize: (call) => {
      const block = this.checker.regions.startingAt(call.arg(0));
      if (block) call.onReturn((_, { hart }) => hart.setX(Register.a0, block.size));
    },
    devm_kmemdup: (call) =>
      this.expect(call, { pool: 'devm', size: call.size(2), extent: call.size(2) }),
    devm_kstrdup: (call) => {
      const size = peekString(this.context.machine.virtualMemory, call, call.arg(1)).length + 1;
      this.expect(call, { pool: 'devm', size, extent: size });
    },

    'vmalloc(_node|_32)?': (call, symbol) =>
      this.vmalloc(call, call.size(0), symbol.startsWith('_')),
    'vzalloc(_node)?|vmalloc(_32)?_user': (call) => this.vmalloc(call, call.size(0), true),
    'vmalloc_array|vcalloc': (call, symbol) =>
      this.vmalloc(call, call.size(0) * call.size(1), /^_|vcalloc/.test(symbol)),

    get_free_pages: (call) => this.pages(call, call.arg(1), (call.arg(0) & GFP_ZERO) !== 0),
    get_zeroed_page: (call) => {
      if (!this.canFollowPages) return;
      call.redirect(this.getFreePages!);
      call.setArg(0, call.arg(0) | GFP_ZERO);
      this.pages(call, 0, true);
    },
    alloc_pages_exact: (call) => {
      const size = wholePages(call.size(0));
      if (this.canFollowPages) this.expect(call, { pool: 'pages', size, extent: size });
    },

    'kmem_cache_create(_args|_usercopy)?': (call) => this.createCache(call),
    kmem_cache_destroy: (call) => void this.caches.delete(call.arg(0)),
    'kmem_cache_alloc(_node|_lru)?': (call) => {
      const cache = this.caches.get(call.arg(0));
      if (!cache) return;
      const { size, hasConstructor } = cache;
      const isSet = hasConstructor || call.arg(call.name.endsWith('lru') ? 2 : 1) & GFP_ZERO;
      const unwrittenFrom = isSet ? undefined : 0;
      this.expect(call, { pool: 'cache', size, extent: size + RED_ZONE, unwrittenFrom });
    },
  });

  private readonly anyKmalloc: number | undefined;
  private readonly getFreePages: number | undefined;
  private readonly canFollowPages: boolean;

  constructor(
    private readonly context: ProbeContext,
    private readonly checker: AccessChecker,
  ) {
    const { module, hooks, facts } = context;
    const first = (...names: string[]): number | undefined =>
      names.map((name) => addressOf(facts, name)).find((address) => address !== undefined);
    const symbols = module.file.externalCalls.map(({ symbol }) => plainName(symbol));
    this.anyKmalloc = first('__kmalloc_noprof', '__kmalloc');
    this.getFreePages = first('get_free_pages_noprof', '__get_free_pages');
    // These take a `struct page`, whose address in memory is not known here.
    this.canFollowPages =
      this.getFreePages !== undefined &&
      !['__free_pages', '__folio_put', 'split_page'].some((name) => module.calls(name));
    if (!symbols.some((name) => DUPLICATORS.test(name))) return;
    for (const address of [
      first('__kmalloc_node_track_caller_noprof', '__kmalloc_node_track_caller'),
      first('__kvmalloc_node_noprof', 'kvmalloc_node_noprof', 'kvmalloc_node'),
    ]) {
      if (address !== undefined) hooks.add(address, (hart) => this.duplicatorAllocates(hart));
    }
  }

  handlerFor(symbol: string): CallHandler | undefined {
    return DUPLICATORS.test(plainName(symbol)) ? (call) => this.duplicate(call) : this.find(symbol);
  }

  snapshot(): Undo {
    return undoAll([snapshotMap(this.caches), snapshotMap(this.duplications)]);
  }

  /** A power of two, so that the block is aligned at least as well as the one that was asked for. */
  private padded(size: number): number {
    const isAffordable =
      size <= LARGEST_PADDED && this.checker.regions.pageCount < MOST_PADDED_PAGES;
    return size > 0 && isAffordable ? 2 ** Math.ceil(Math.log2(size + RED_ZONE)) : size;
  }

  /** Raises the size that is an argument. Returns the new one. */
  private pad(call: DriverCall, index: number): number {
    const extent = this.padded(call.size(index));
    if (extent > call.size(index)) call.setArg(index, extent);
    return extent;
  }

  private expect(call: DriverCall, request: Request): void {
    const site = this.checker.reporter.siteOf(call);
    call.onReturn((start, { hart }) => this.add(hart, start, request, site));
  }

  private add(
    hart: Hart,
    start: number,
    request: Request,
    allocated: CallSite,
  ): Region | undefined {
    const { pool, size, extent, unwrittenFrom } = request;
    if (!isKernelPointer(start) || size === 0) return undefined;
    const name = NAMES[pool];
    const block = { kind: pool, name, start, size, low: start, high: start + extent, allocated };
    this.checker.regions.add(block);
    if (unwrittenFrom !== undefined) this.checker.unwritten.poison(hart, block, unwrittenFrom);
    return block;
  }

  private forget(address: number): void {
    const block = this.checker.regions.startingAt(address);
    if (block && !block.freed) this.checker.regions.delete(block);
  }

  /** `index` is that of the size, which the flags follow. */
  private kmalloc(call: DriverCall, pool: Pool, index: number): void {
    const size = call.size(index);
    const extent =
      pool === 'devm' || size <= LARGEST_PADDED ? this.pad(call, index) : wholePages(size);
    // With CONFIG_SLAB_BUCKETS another argument comes between, and is NULL.
    const flags = call.arg(index + 1) || call.arg(index + 2);
    this.expect(call, { pool, size, extent, unwrittenFrom: flags & GFP_ZERO ? undefined : 0 });
  }

  /** For a constant size, the compiler has picked a cache that leaves no room for a red zone. */
  private fromSizeClass(call: DriverCall, sizeIndex: number): void {
    if (this.anyKmalloc === undefined) return;
    call.redirect(this.anyKmalloc);
    call.setArg(0, call.arg(sizeIndex));
    this.kmalloc(call, 'kmalloc', 0);
  }

  private krealloc(call: DriverCall): void {
    const { regions, unwritten, reporter } = this.checker;
    const [address, size, flags] = [call.arg(0), call.size(1), call.arg(2)];
    const old = regions.startingAt(address);
    const kept = old?.size ?? (address === 0 ? 0 : size);
    const site = reporter.siteOf(call);
    if (old) unwritten.clear(call.hart, old, 0, old.size);
    const extent = this.pad(call, 1);
    call.onReturn((start, { hart }) => {
      if (start === 0) return;
      if (old) regions.delete(old);
      const unwrittenFrom = flags & GFP_ZERO ? undefined : kept;
      const request = { pool: 'kmalloc', size, extent, unwrittenFrom } as const;
      // The kernel takes the old red zone for part of the old block, and so does not clear it.
      if (this.add(hart, start, request, site) && flags & GFP_ZERO && size > kept)
        this.context.machine.virtualMemory.clear(hart, start + kept, size - kept);
    });
  }

  /** The kernel leaves a page unmapped after each such block. */
  private vmalloc(call: DriverCall, size: number, mayBeZeroed: boolean): void {
    const unwrittenFrom = mayBeZeroed ? undefined : 0;
    // Whoever maps the block for a user may use all of its last page.
    const usable = call.name.endsWith('_user') ? wholePages(size) : size;
    const extent = wholePages(size) + PAGE_SIZE;
    this.expect(call, { pool: 'vmalloc', size: usable, extent, unwrittenFrom });
  }

  private pages(call: DriverCall, order: number, isZeroed: boolean): void {
    if (!this.canFollowPages) return;
    const size = PAGE_SIZE * 2 ** order;
    const extent = this.padded(size);
    call.setArg(1, extent > size ? order + 1 : order);
    this.expect(call, { pool: 'pages', size, extent, unwrittenFrom: isZeroed ? undefined : 0 });
  }

  private createCache(call: DriverCall): void {
    const { module } = this.context;
    const sources = [...module.image.sources.values()];
    // Such a cache's objects may be read after they are freed. The flag's value depends on the kernel.
    const mayBeTypesafe =
      call.arg(3) !== 0 &&
      (sources.length === 0 || sources.some(({ text }) => text.includes('TYPESAFE_BY_RCU')));
    const isHidden = ['kmem_cache_size', 'kmem_cache_free_bulk'].some((name) => module.calls(name));
    if (mayBeTypesafe || isHidden) return;
    const size = call.arg(1);
    const constructor = call.name.endsWith('args')
      ? call.arg(2) && call.memory.pointer(call.arg(2) + CONSTRUCTOR_OFFSET)
      : call.arg(call.name.endsWith('usercopy') ? 6 : 4);
    if (size <= 0 || size > LARGEST_PADDED) return;
    call.setArg(1, size + RED_ZONE);
    call.onReturn((cache) => this.caches.set(cache, { size, hasConstructor: constructor !== 0 }));
  }

  /** These work out the size themselves, so it is raised where they allocate. */
  private duplicate(call: DriverCall): void {
    const task = call.hart.x(Register.tp);
    const site = this.checker.reporter.siteOf(call);
    const pool = /^k?vmem/.test(call.name) ? 'kvmalloc' : 'kmalloc';
    this.duplications.set(task, { stack: call.hart.x(Register.sp) });
    call.onReturn((start, { hart }) => {
      const request = this.duplications.get(task)?.request;
      this.duplications.delete(task);
      if (request) this.add(hart, start, { pool, ...request }, site);
    });
  }

  private duplicatorAllocates(hart: Hart): void {
    const task = hart.x(Register.tp);
    const open = this.duplications.get(task);
    const depth = open && !open.request ? open.stack - hart.x(Register.sp) : -1;
    const size = hart.x(Register.a0);
    if (!open || depth < 0 || depth > DUPLICATOR_STACK_BYTES || size < 0) return;
    const extent = this.padded(size);
    this.duplications.set(task, { ...open, request: { size, extent } });
    hart.setX(Register.a0, extent);
  }
}
