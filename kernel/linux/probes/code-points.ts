import type { Hart } from '../../../machine/hart.js';
import type { Machine } from '../../../machine/machine.js';
import type { CallSite } from '../../guest/driver.js';
import type { KernelFacts } from './kernel-facts.js';
import { KernelMemory } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';
import { registersOf, Unwinder } from './unwinder.js';

/** These compile to plain loads and stores, so only the source tells that they are meant to race. */
const ATOMIC_FUNCTIONS = /atomic|refcount|seqcount|seq(begin|retry)|test_bit/;
const ATOMIC_MACROS =
  /\b((READ|WRITE)_ONCE|smp_(load|store)_\w+|rcu_(deref|assign)\w+|data_race)\b/;

interface CodePoint {
  readonly site: CallSite;
  readonly isAtomic: boolean;
}

/** What the source says of the module's instructions. */
export class CodePoints {
  private readonly known = new Map<number, CodePoint>();

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
    private readonly module: LoadedModule,
  ) {}

  /** The line at which a hart is in the module. In a header's function, it is the calling line. */
  siteOn(hart: Hart): CallSite {
    const { site } = this.at(hart.pc);
    if (site.at) return site;
    const unwinder = new Unwinder(new KernelMemory(this.machine, hart), this.facts, this.module);
    return unwinder.stackOf(registersOf(hart)).backtrace.find(({ at }) => at) ?? site;
  }

  isAtomicAt(pc: number): boolean {
    return this.at(pc).isAtomic;
  }

  private at(pc: number): CodePoint {
    const { module, known } = this;
    if (!known.has(pc)) {
      const place = module.placeOf(pc)!;
      const site = module.siteAt(place);
      const frames = module.file.framesAt(place);
      const inHeaders = frames.filter((frame) => !site.at || frame.function !== site.function);
      const isAtomic =
        inHeaders.some((frame) => ATOMIC_FUNCTIONS.test(frame.function)) ||
        ATOMIC_MACROS.test(site.at?.text ?? '');
      known.set(pc, { site, isAtomic });
    }
    return known.get(pc)!;
  }
}
