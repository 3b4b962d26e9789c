import type { Hook } from '../../../../machine/hooks.js';
import { type Undo, undoAll } from '../../../observe/snapshot.js';
import { CallReturns } from '../call-returns.js';
import { KernelMemory } from '../kernel-memory.js';
import type { Probe, ProbeContext } from '../probe.js';
import { AccessChecker } from './access-checker.js';
import { Allocators } from './allocators.js';
import { CompilerChecks } from './compiler-checks.js';
import { DriverCall, plainName } from './driver-call.js';
import { Frees } from './frees.js';
import { HeapWatches } from './heap-watches.js';
import { Stub } from './instrumentation.js';
import { LibraryCalls } from './library-calls.js';
import { LocalVariables } from './local-variables.js';
import { RegionMap } from './regions.js';
import { Reporter } from './reporter.js';
import { staticVariables } from './static-variables.js';
import { UnwrittenBytes } from './unwritten-bytes.js';
import { UserBuffers } from './user-buffers.js';

/**
 * Checks a sanitized module's use of memory. Its hooks change the arguments of calls, so they must be
 * added after those of the probes that read them.
 */
export class MemoryProbe implements Probe {
  private readonly regions: RegionMap;
  private readonly locals: LocalVariables;
  private readonly compilerChecks: CompilerChecks;
  private readonly watches: HeapWatches | undefined;
  private readonly parts: readonly Pick<Probe, 'snapshot'>[];

  constructor(private readonly context: ProbeContext) {
    const { machine, module, hooks } = context;
    const { functions, externalCalls } = module.file;
    const isInstrumented = functions.some(({ name }) => name === Stub.member);
    const unwritten = new UnwrittenBytes(machine.virtualMemory, isInstrumented);
    this.regions = new RegionMap((region, isAdded) => {
      if (isAdded) return this.watches?.add(region);
      unwritten.forget(region);
      this.watches?.delete(region);
    });
    const statics = staticVariables(module, new KernelMemory(machine));
    const checker = new AccessChecker(this.regions, statics, unwritten, new Reporter(context));
    const user = new UserBuffers(context, checker);
    const library = new LibraryCalls(context, checker, user);
    const allocators = new Allocators(context, checker);
    const frees = new Frees(context, checker);
    const returns = new CallReturns<Hook>(hooks, (hart, hook) => hook(hart));
    this.locals = new LocalVariables(context, checker);
    this.compilerChecks = new CompilerChecks(context, checker, user, this.locals);
    this.watches = isInstrumented ? undefined : new HeapWatches(context, checker);
    this.parts = [checker, user, library, allocators, frees, returns, this.locals];

    const stubs = this.compilerChecks.hooks();
    stubs.set(Stub.member, (hart) => library.announceMember(hart));
    for (const stub of functions) {
      const hook = stubs.get(stub.name);
      if (hook) hooks.add(module.addressOf(stub), hook);
    }
    for (const external of externalCalls) {
      const { symbol } = external;
      const name = plainName(symbol);
      const heap = [frees, allocators].flatMap((part) => part.handlerFor(symbol) ?? []);
      const known = library.handlerFor(symbol) ?? (heap.length > 0 ? [] : library.unknown);
      const handlers = [known, heap].flat();
      hooks.add(module.addressOf(external.at), (hart) => {
        const call = new DriverCall(hart, new KernelMemory(machine, hart), name, external, returns);
        for (const handler of handlers) if (!hart.jumped) handler(call, symbol);
      });
    }
  }

  switchTo(on: boolean): void {
    this.context.machine.watches.sink = on ? this.locals : undefined;
    this.compilerChecks.settle();
    if (!on) this.watches?.replaceAll(new Set());
  }

  onGone(): void {
    this.compilerChecks.settle();
  }

  snapshot(): Undo {
    const undos = this.parts.map((part) => part.snapshot());
    return undoAll([...undos, () => this.watches?.replaceAll(this.regions.all())]);
  }
}
