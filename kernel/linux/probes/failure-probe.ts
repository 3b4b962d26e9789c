import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { FallibleCall } from '../../guest/index.js';
import type { Undo } from '../../observe/snapshot.js';
import { Errno } from '../../user/errno.js';
import type { ExternalCall, Place } from '../elf/module-file.js';
import { CallReturns } from './call-returns.js';
import { type Failure, failureOf, nameInSource } from './failure-functions.js';
import { KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { Probe, ProbeContext } from './probe.js';

const JALR_BYTES = 4;
/** No process has anything at this address. */
const BAD_USER_ADDRESS = 8;
/** A bit of `thread_info.flags`, with which a task starts. */
const TIF_SIGPENDING = 1 << 2;
/** From `pid` in a task: `tgid`, a stack canary if there is one, `real_parent` and `parent`. */
const PID_TO_A_PARENT = 16;
const KTHREADD_PID = 2;

/** `struct exception_table_entry`: two relative addresses, and then 16 bits each of type and data. */
const ExceptionEntry = { instruction: 0, fixup: 4, typeAndData: 8, size: 12 } as const;
const EX_TYPE_UACCESS_ERR_ZERO = 3;

/** A call that is to fail when it gets to another function of the kernel. */
interface DoomedCall {
  readonly task: number;
  readonly within: string;
}

function returnTo(hart: Hart, address: number, result: number): void {
  hart.setX(Register.a0, result);
  hart.setX(Register.ra, address);
  hart.jump(BigInt(address));
}

/**
 * Makes a sanitized module's calls fail when the guest's `shouldFail` says so. The probes of resources
 * and locks hook the same instructions first, so they see an ordinary call that returns a failure.
 */
export class FailureProbe implements Probe {
  private readonly doomed: CallReturns<DoomedCall>;

  constructor(private readonly context: ProbeContext) {
    const { facts, module, hooks } = context;
    this.doomed = new CallReturns(hooks, () => {});
    const innerFunctions = new Set<string>();
    for (const call of module.file.externalCalls) {
      const failure = failureOf(call.symbol);
      if (!failure) continue;
      if ('within' in failure) innerFunctions.add(failure.within);
      this.hookCall(call, failure);
    }
    for (const name of innerFunctions) {
      const address = addressOf(facts, name);
      if (address !== undefined) hooks.add(address, (hart) => this.failIfDoomed(hart, name));
    }
    this.hookUserAccesses();
  }

  snapshot(): Undo {
    return this.doomed.snapshot();
  }

  private hookCall(call: ExternalCall, failure: Failure): void {
    const { machine, module, hooks } = this.context;
    const shouldFail = this.askerAt(call.at, call.symbol);
    hooks.add(module.addressOf(call.at), (hart) => {
      const memory = new KernelMemory(machine, hart);
      const task = hart.x(Register.tp);
      const arg = (index: number): number => hart.x(Register.a0 + index);
      const bySignal = 'bySignal' in failure;
      if (failure.canFail?.({ arg, memory, module }) === false) return;
      if ((bySignal && this.isKernelThread(task, memory)) || !shouldFail()) return;

      if ('userAddress' in failure) hart.setX(Register.a0 + failure.userAddress, BAD_USER_ADDRESS);
      else if ('within' in failure) this.doomed.expect(hart, call, { task, ...failure });
      else returnTo(hart, call.tail ? hart.x(Register.ra) : hart.pc + JALR_BYTES, failure.result);
      // The driver may ask `signal_pending` instead of looking at the result.
      if (bySignal)
        machine.virtualMemory.write(hart, task, Uint8Array.of(memory.int(task) | TIF_SIGPENDING));
    });
  }

  private failIfDoomed(hart: Hart, name: string): void {
    const isDoomed = ({ task, within }: DoomedCall): boolean =>
      within === name && task === hart.x(Register.tp);
    if (this.doomed.pending.some(isDoomed)) returnTo(hart, hart.x(Register.ra), -Errno.ENOMEM);
  }

  /** `get_user` and `put_user` are no calls but single instructions, which the exception table lists. */
  private hookUserAccesses(): void {
    const { machine, module, hooks } = this.context;
    const table = module.file.sections.find(({ name }) => name === '__ex_table');
    if (!table?.allocated) return;
    const memory = new KernelMemory(machine);
    for (let offset = 0; offset < table.size; offset += ExceptionEntry.size) {
      const entry = module.addressOf({ section: table.index, offset });
      const target = (field: number): number => entry + field + memory.int(entry + field);
      const [address, fixup] = [target(ExceptionEntry.instruction), target(ExceptionEntry.fixup)];
      const typeAndData = memory.int(entry + ExceptionEntry.typeAndData);
      const place = module.placeOf(address);
      if (!place || (typeAndData & 0xffff) !== EX_TYPE_UACCESS_ERR_ZERO) continue;
      const [errorRegister, zeroedRegister] = [(typeAndData >> 16) & 31, (typeAndData >> 21) & 31];
      const shouldFail = this.askerAt(place, zeroedRegister ? 'get_user' : 'put_user');
      hooks.add(address, (hart) => {
        if (!shouldFail()) return;
        hart.setX(errorRegister, -Errno.EFAULT);
        hart.setX(zeroedRegister, 0);
        hart.jump(BigInt(fixup));
      });
    }
  }

  /** Returns a function that asks whether the call at a place is to fail. */
  private askerAt(place: Place, symbol: string): () => boolean {
    const { module, shouldFail } = this.context;
    const site = module.siteAt(place);
    const findName = (): string => {
      const frames = module.file.framesAt(place);
      const own = frames.findIndex(({ file }) => module.image.sources.has(file));
      return nameInSource(frames[own - 1]?.function ?? symbol, site.at?.text);
    };
    let name: string | undefined;
    // The debug information is read only if someone looks at the call.
    const call: FallibleCall = {
      site,
      get function() {
        return (name ??= findName());
      },
    };
    return () => shouldFail(call);
  }

  /** Kernel threads, which also run work items, get no signals. */
  private isKernelThread(task: number, memory: KernelMemory): boolean {
    const { pidOffset } = this.context.facts;
    const parent = memory.pointer(task + pidOffset + PID_TO_A_PARENT);
    return memory.int(parent + pidOffset) === KTHREADD_PID;
  }
}
