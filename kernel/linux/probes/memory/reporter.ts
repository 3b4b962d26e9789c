/** Turns a memory error into a fault, with its backtrace, once for each line. */
import type { Hart } from '../../../../machine/hart.js';
import type { CallSite } from '../../../guest/driver.js';
import { type Fault, placeOf } from '../../../guest/fault.js';
import { snapshotMap, type Undo } from '../../../observe/snapshot.js';
import { KernelMemory } from '../kernel-memory.js';
import type { ProbeContext } from '../probe.js';
import { type DriverStack, registersOf, Unwinder } from '../unwinder.js';
import type { Region } from './regions.js';

/** Who makes an access, and where. */
export interface Accessor {
  readonly hart: Hart;
  /** An address within the instruction that makes the access or the call. */
  readonly pc: number;
  /** The kernel function that makes it for the driver, if any. */
  readonly name?: string;
  /** Whether the function at `pc` may lack a frame, so that `ra` names its caller. */
  readonly mayBeLeaf?: boolean;
}

const TITLES = {
  Overrun: 'overrun',
  'Use after free': 'use-after-free',
  'Double free': 'use-after-free',
  'Invalid free': 'use-after-free',
  'Uninitialised memory': 'uninitialised',
} as const satisfies Record<string, Fault['kind']>;

export const byteCount = (count: number): string => `${count} byte${count === 1 ? '' : 's'}`;
export const describe = ({ name, size }: Region): string => `${name} of ${byteCount(size)}`;
export const subjectOf = ({ name }: Accessor): string => name ?? 'the driver';

export class Reporter {
  /** By kind, with an address or with a line. */
  private readonly reported = new Map<string, true>();
  private readonly sites = new Map<number, CallSite>();

  constructor(private readonly context: ProbeContext) {}

  report(by: Accessor, title: keyof typeof TITLES, text: string, region?: Region): void {
    const kind = TITLES[title];
    const isNew = (place: number | string): boolean => {
      const key = `${title} ${place}`;
      return !this.reported.has(key) && Boolean(this.reported.set(key, true));
    };
    if (this.context.module.hasCodeAt(by.pc) && !isNew(by.pc)) return;
    const { backtrace } = this.stackOf(by);
    const site = backtrace.find(({ at }) => at);
    if (!isNew(site ? placeOf(site) : `at ${by.pc}`)) return;
    const related = (['allocated', 'freed'] as const).flatMap((role) =>
      region?.[role] ? [{ role, site: region[role] }] : [],
    );
    this.context.report({ kind, message: `${title}: ${text}`, backtrace, related });
  }

  /** The user's line. Where the kernel acts with none on its stack, the site is the kernel's function. */
  siteOf(by: Accessor): CallSite {
    const { module } = this.context;
    const place = module.placeOf(by.pc);
    if (place && !this.sites.has(by.pc)) this.sites.set(by.pc, module.siteAt(place));
    const site = this.sites.get(by.pc);
    if (site && (site.at || module.image.sources.size === 0)) return site;
    const { backtrace, callee = '?' } = this.stackOf(by);
    return backtrace.find(({ at }) => at) ?? backtrace[0] ?? { function: callee };
  }

  snapshot(): Undo {
    return snapshotMap(this.reported);
  }

  private stackOf({ hart, pc, mayBeLeaf }: Accessor): DriverStack {
    const { machine, facts, module } = this.context;
    const registers = { ...registersOf(hart), pc, ...(!mayBeLeaf && { ra: pc }) };
    return new Unwinder(new KernelMemory(machine, hart), facts, module).stackOf(registers);
  }
}
