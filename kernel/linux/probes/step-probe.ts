import type { Machine } from '../../../machine/machine.js';
import type { StepSink, StepSource } from '../../observe/schedule/step-source.js';
import { AUIPC_BYTES } from '../elf/external-calls.js';
import type { ExternalCall } from '../elf/module-file.js';
import { CodePoints } from './code-points.js';
import type { KernelFacts } from './kernel-facts.js';
import { type LockFunction, lockFunction } from './lock-functions.js';
import type { Attachment } from './module-watcher.js';
import { type MemoryRegion, staticRegions } from './shared-memory.js';
import { StepReporter } from './step-reporter.js';

const FREES = /^(k|v|kv)free(_sensitive)?$|^free_pages(_exact)?$/;
/** Functions that keep their first argument consistent by locks of the kernel's own. */
const SYNCHRONISING =
  /wake|wait|complet|timer|_work|refcount|module_(get|put)|^(mutex|ida|xa|kobject|srcu)_|^_+(srcu|ratelimit)/;
/** Functions that read or write plain memory on the driver's behalf. */
const COPYING =
  /^_*(asan_|asm_)?(mem(cpy|move|set|cmp|chr|dup_user)|(sized_)?str(?!eam)|kstr|v?sc?n?(printf|scanf)|(copy|clear)_(to_|from_)?(user|iter)|simple_(read|write|strto)|sysfs_(emit|streq)|seq_(printf|puts|write)|kmemdup|rb_|list_(add|del))/;
/** What the compiler adds for a kernel with checks of its own. The driver's source does not ask for it. */
const INSTRUMENTATION = /^__(k?asan_(?!mem)|ubsan_)/;

/** What a kernel function means for a schedule. Of any other function, the accesses are the steps. */
export interface Callee {
  readonly name: string;
  readonly tail: boolean;
  readonly lock?: LockFunction;
  readonly frees: boolean;
  readonly synchronises: boolean;
  readonly copies: boolean;
  /** With Zbb, these string functions load whole words, and so also bytes beside their strings. */
  readonly readsWords: boolean;
}

const calleeOf = ({ symbol, tail }: ExternalCall): Callee => ({
  name: symbol,
  tail,
  lock: lockFunction(symbol),
  frees: FREES.test(symbol),
  synchronises: SYNCHRONISING.test(symbol),
  copies: COPYING.test(symbol),
  readsWords: /^str(len|n?cmp)$/.test(symbol),
});

/**
 * Keeps what all schedules of a module share: the names of its code and data, and the hooks, since
 * adding one drops translated code. Between schedules the hooks do nothing.
 */
export class StepProbe {
  readonly code: CodePoints;
  readonly statics: readonly MemoryRegion[];
  private readonly returnAddresses = new Set<number>();
  private reporter: StepReporter | undefined;
  private hasEntryHooks = false;

  constructor(
    readonly machine: Machine,
    readonly facts: KernelFacts,
    readonly attachment: Attachment,
    /** Gives the load that is in the kernel now, which changes if a client loads the module again. */
    private readonly attached: () => Attachment | undefined = () => attachment,
  ) {
    const { module, hooks } = attachment;
    this.code = new CodePoints(machine, facts, module);
    this.statics = staticRegions(module);
    for (const call of module.file.externalCalls) {
      if (module.isFreed(call.at) || INSTRUMENTATION.test(call.symbol)) continue;
      // A held hart runs its hooks again, so this avoids the `jalr`, where other probes count
      // calls.
      const auipc = module.addressOf(call.at) - AUIPC_BYTES;
      const callee = calleeOf(call);
      hooks.add(auipc, (hart) => this.reporter?.calls(hart, callee));
    }
  }

  attach(sink: StepSink): StepSource {
    return new StepReporter(this, sink);
  }

  reportTo(reporter: StepReporter | undefined): void {
    this.reporter = reporter;
  }

  /** A probe for the module's next load, once there is one. */
  successor(): StepProbe | undefined {
    const next = this.attached();
    if (!next || next === this.attachment) return undefined;
    return new StepProbe(this.machine, this.facts, next, this.attached);
  }

  /** Makes the reporter hear of each entry into one of the driver's own functions. */
  hookEntries(): void {
    if (this.hasEntryHooks) return;
    this.hasEntryHooks = true;
    const { module, hooks } = this.attachment;
    for (const start of module.file.functionStarts()) {
      const site = module.sitesAt(start).at(-1)!;
      if (module.isFreed(start) || (!site.at && module.image.sources.size > 0)) continue;
      hooks.add(module.addressOf(start), (hart) => this.reporter?.enters(hart, site));
    }
  }

  expectReturn(address: number): void {
    if (this.returnAddresses.has(address)) return;
    this.returnAddresses.add(address);
    this.attachment.hooks.add(address, (hart) => this.reporter?.returns(hart));
  }
}
