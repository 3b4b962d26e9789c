/** What a module has taken from the kernel and not given back, and how to tell of it. */
import { type Fault, type Leak, placeOf } from './fault.js';
import type { CallSite } from './lock-ledger.js';

export type Holding = { readonly site: CallSite } & (
  | {
      readonly kind: 'memory';
      /** 0 where it is not known. */
      readonly bytes: number;
    }
  | { readonly kind: Exclude<Leak['kind'], 'memory'>; readonly description: string }
);

/** All the memory that one line holds. */
interface MemoryLeak extends Leak {
  readonly bytes: number;
}

const MEGABYTE = 2 ** 20;
/** A driver that holds this share of the memory is to blame when that runs out. */
const GREEDY_SHARE = 1 / 4;

/** `what` is the size of memory, and the description of anything else. */
export function holdingOf(kind: Leak['kind'], what: number | string, site: CallSite): Holding {
  if (kind === 'memory') return { kind, site, bytes: Number(what) };
  return { kind, site, description: String(what) };
}

function describeMemory(bytes: number, count: number): string {
  const allocations = `${count} allocation${count === 1 ? '' : 's'}`;
  if (bytes === 0) return allocations;
  const size = bytes < 10 * MEGABYTE ? `${bytes} bytes` : `${Math.round(bytes / MEGABYTE)} MB`;
  return count === 1 ? size : `${size} in ${allocations}`;
}

/** The largest first. */
function memoryByLine(holdings: Iterable<Holding>): MemoryLeak[] {
  const lines = new Map<string, { site: CallSite; bytes: number; count: number }>();
  for (const holding of holdings) {
    if (holding.kind !== 'memory') continue;
    const { site } = holding;
    const key = site.at ? `${site.at.file}:${site.at.line}` : site.function;
    const { bytes = 0, count = 0 } = lines.get(key) ?? {};
    lines.set(key, { site, bytes: bytes + holding.bytes, count: count + 1 });
  }
  return [...lines.values()]
    .sort((a, b) => b.bytes - a.bytes)
    .map(({ site, bytes, count }) => ({
      kind: 'memory',
      description: describeMemory(bytes, count),
      site,
      bytes,
    }));
}

/** In the order of the source. */
export function leaksOf(holdings: readonly Holding[]): Leak[] {
  return [...memoryByLine(holdings), ...holdings.flatMap((it) => (it.kind === 'memory' ? [] : it))]
    .map(({ kind, description, site }) => ({ kind, description, site }))
    .sort((a, b) => (a.site.at?.line ?? 0) - (b.site.at?.line ?? 0));
}

/**
 * For an allocation that has failed, in `backtrace` if it was the driver's. Whoever asks last need
 * not be who took the memory, so the blame goes by the holdings. Gives nothing if they are modest.
 */
export function blameForMemory(
  holdings: Iterable<Holding>,
  totalBytes: number,
  backtrace: readonly CallSite[],
): Fault | undefined {
  const lines = memoryByLine(holdings);
  const held = lines.reduce((sum, { bytes }) => sum + bytes, 0);
  if (!lines[0] || held < totalBytes * GREEDY_SHARE) return undefined;
  const { description, site } = lines[0];
  const isAsking = backtrace[0] && placeOf(backtrace[0]) === placeOf(site);
  return {
    kind: 'out-of-memory',
    message: `Out of memory: the driver holds ${description} from ${placeOf(site)}`,
    backtrace: isAsking ? backtrace : [site],
  };
}
