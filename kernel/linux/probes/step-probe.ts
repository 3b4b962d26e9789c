import type { Machine } from '../../../machine/machine.js';
import type { StepSink, StepSource } from '../../observe/schedule/step-source.js';
import { calleeOf } from './callee.js';
import { CodePoints } from './code-points.js';
import type { KernelFacts } from './kernel-facts.js';
import type { Attachment } from './module-watcher.js';
import { type Region, staticRegions } from './shared-memory.js';
import { StepReporter } from './step-reporter.js';

/** A call is an `auipc` and then a `jalr`. */
const AUIPC_BYTES = 4;

/**
 * What outlasts one schedule of a module: the names of its code and data, and the hooks, each of
 * which costs translated code to add. Between schedules the hooks do nothing.
 */
export class StepProbe {
  readonly code: CodePoints;
  readonly statics: readonly Region[];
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
    for (const call of module.externalCalls.filter(({ at }) => !module.isFreed(at))) {
      // A hold runs its hooks again, so it is kept off the `jalr`, where other probes count calls.
      const auipc = module.addressOf(call.at) - AUIPC_BYTES;
      const callee = calleeOf(call);
      hooks.add(auipc, (hart) => this.reporter?.calls(hart, callee));
    }
  }

  observe(sink: StepSink): StepSource {
    return (this.reporter = new StepReporter(this, sink));
  }

  expectReturn(address: number): void {
    if (this.returnAddresses.has(address)) return;
    this.returnAddresses.add(address);
    this.attachment.hooks.add(address, (hart) => this.reporter?.returns(hart));
  }
}
