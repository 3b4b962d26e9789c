/** The resources that a module has taken from the kernel and not released, and how to report them. */
import type { CallSite } from '../guest/driver.js';
import { type Fault, type Leak, placeOf } from '../guest/fault.js';

export type Resource = { readonly site: CallSite } & (
  | {
      readonly kind: 'memory';
      /** 0 where it is not known. */
      readonly bytes: number;
    }
  | { readonly kind: Exclude<Leak['kind'], 'memory'>; readonly description: string }
);

interface SizedLeak extends Leak {
  readonly bytes: number;
}

const MEGABYTE = 2 ** 20;
/** A driver that holds this share of the memory is to blame when that runs out. */
const BLAMED_SHARE = 1 / 4;

/** `what` is the size of memory, and the description of anything else. */
export function resourceOf(kind: Leak['kind'], what: number | string, site: CallSite): Resource {
  if (kind === 'memory') return { kind, site, bytes: Number(what) };
  return { kind, site, description: String(what) };
}

function describeMemory(bytes: number, count: number): string {
  const allocations = `${count} allocation${count === 1 ? '' : 's'}`;
  if (bytes === 0) return allocations;
  const size = bytes < 10 * MEGABYTE ? `${bytes} bytes` : `${Math.round(bytes / MEGABYTE)} MB`;
  return count === 1 ? size : `${size} in ${allocations}`;
}

/** All resources of one kind that one source line took count as one leak. */
function byLine(resources: Iterable<Resource>): SizedLeak[] {
  const lines = new Map<string, { first: Resource; bytes: number; count: number }>();
  for (const resource of resources) {
    const { kind, site } = resource;
    const key = `${kind} ${site.at ? `${site.at.file}:${site.at.line}` : site.function}`;
    const line = lines.get(key) ?? { first: resource, bytes: 0, count: 0 };
    line.bytes += resource.kind === 'memory' ? resource.bytes : 0;
    line.count++;
    lines.set(key, line);
  }
  return [...lines.values()].map(({ first, bytes, count }) => {
    const description =
      first.kind === 'memory'
        ? describeMemory(bytes, count)
        : first.description + (count > 1 ? ` and ${count - 1} more` : '');
    return { kind: first.kind, description, site: first.site, bytes };
  });
}

/** In the order of the source. */
export function leaksOf(resources: Iterable<Resource>): Leak[] {
  return byLine(resources)
    .map(({ kind, description, site }) => ({ kind, description, site }))
    .sort((a, b) => (a.site.at?.line ?? 0) - (b.site.at?.line ?? 0));
}

/**
 * Explains a failed allocation, whose `backtrace` is empty unless the driver made it. The last to ask
 * need not be who took the memory, so this blames the line that holds most, if the driver holds much.
 */
export function blameForMemory(
  resources: Iterable<Resource>,
  totalBytes: number,
  backtrace: readonly CallSite[],
): Fault | undefined {
  const lines = byLine(resources).sort((a, b) => b.bytes - a.bytes);
  const held = lines.reduce((sum, { bytes }) => sum + bytes, 0);
  if (!lines[0] || held < totalBytes * BLAMED_SHARE) return undefined;
  const { description, site } = lines[0];
  const isAsking = backtrace[0] && placeOf(backtrace[0]) === placeOf(site);
  return {
    kind: 'out-of-memory',
    message: `Out of memory: the driver holds ${description} from ${placeOf(site)}`,
    backtrace: isAsking ? backtrace : [site],
  };
}
