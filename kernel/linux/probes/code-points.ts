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

/** Further macros that are made for use without a lock. Their lines race with nothing. */
const LOCKLESS_MACROS =
  /\b(\w*wait_event\w*|wait_var_event\w*|\w*kfifo_\w+|\w+_rcu\w*|s?rcu_\w+|RCU_INIT_POINTER|\w*xchg\w*|smp_cond_\w+|\w+_or_null|llist_\w+|CIRC_\w+|\w+_poll_timeout\w*)\s*\(/;
/** The functions of the kernel's headers that need a lock. Any other may hide a `READ_ONCE`. */
const PLAIN_FUNCTIONS =
  /^_*(h?list_(add|del|move|splice|replace|cut|swap|rotate|is_last|is_first)(?!.*(rcu|careful))|INIT_H?LIST_|rb_link_node$|(fortify_)?(mem|str)|\w*copy_(to|from)_user|generic___(set|clear|change)_bit)/;
const SEQUENCE_BEGIN = /read_seq(count_)?begin|u64_stats_fetch_begin/;
const SEQUENCE_RETRY = /seq(count_)?retry|u64_stats_fetch_retry/;

interface CodePoint {
  readonly site: CallSite;
  readonly isAtomic: boolean;
  /** Whether the access may be meant to race. This takes in more than `isAtomic`. */
  readonly isLockless: boolean;
  /** Whether it begins or ends a section that is read again if a writer got in. */
  readonly sequence?: 'begin' | 'retry';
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

  at(pc: number): CodePoint {
    const { module, known } = this;
    if (!known.has(pc)) {
      const place = module.placeOf(pc)!;
      const site = module.siteAt(place);
      const frames = module.file.framesAt(place);
      const inHeaders = frames.filter((frame) => !site.at || frame.function !== site.function);
      const isAtomic =
        inHeaders.some((frame) => ATOMIC_FUNCTIONS.test(frame.function)) ||
        ATOMIC_MACROS.test(site.at?.text ?? '');
      const texts = module.sitesAt(place).map(({ at }) => at?.text);
      const own = frames.findIndex(({ file }) => module.image.sources.has(file));
      const inlined = own < 0 ? frames.slice(0, -1) : frames.slice(0, own);
      const isLockless =
        isAtomic ||
        LOCKLESS_MACROS.test(texts.join('\n')) ||
        inlined.some((frame) => !PLAIN_FUNCTIONS.test(frame.function));
      const words = [site.at?.text, ...inlined.map((frame) => frame.function)].join(' ');
      const [begins, retries] = [SEQUENCE_BEGIN.test(words), SEQUENCE_RETRY.test(words)];
      const sequence = begins ? 'begin' : retries ? 'retry' : undefined;
      known.set(pc, { site, isAtomic, isLockless, sequence });
    }
    return known.get(pc)!;
  }
}
