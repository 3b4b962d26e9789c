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

/** What a kernel function means for a schedule. Of any other function, the accesses are the steps. */
export interface Callee {
  readonly tail: boolean;
  readonly lock?: LockFunction;
  readonly frees: boolean;
  readonly synchronises: boolean;
  /** With Zbb, these string functions load whole words, and so also bytes beside their strings. */
  readonly readsWords: boolean;
}

const calleeOf = ({ symbol, tail }: ExternalCall): Callee => ({
  tail,
  lock: lockFunction(symbol),
  frees: FREES.test(symbol),
  synchronises: SYNCHRONISING.test(symbol),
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

  constructor(
    readonly machine: Machine,
    facts: KernelFacts,
    readonly attachment: Attachment,
  ) {
    const { module, hooks } = attachment;
    this.code = new CodePoints(machine, facts, module);
    this.statics = staticRegions(module);
    for (const call of module.file.externalCalls.filter(({ at }) => !module.isFreed(at))) {
      // A held hart runs its hooks again, so this avoids the `jalr`, where other probes count
      // calls.
      const auipc = module.addressOf(call.at) - AUIPC_BYTES;
      const callee = calleeOf(call);
      hooks.add(auipc, (hart) => this.reporter?.calls(hart, callee));
    }
  }

  attach(sink: StepSink): StepSource {
    return (this.reporter = new StepReporter(this, sink));
  }

  expectReturn(address: number): void {
    if (this.returnAddresses.has(address)) return;
    this.returnAddresses.add(address);
    this.attachment.hooks.add(address, (hart) => this.reporter?.returns(hart));
  }
}
