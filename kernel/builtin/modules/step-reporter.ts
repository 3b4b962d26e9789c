import type { Hart } from '../../../machine/hart.js';
import type { CallSite } from '../../guest/driver.js';
import type { LockStep, MemoryStep, Step } from '../../guest/schedule.js';
import type { LockClaim } from '../../observe/lock-tracker.js';
import { nextCut, type StepSink, type StepSource } from '../../observe/schedule/step-source.js';
import { bytesOf, KernelBuffer } from '../exports/kernel-buffer.js';
import type { Kernel } from '../kernel.js';
import { Lock } from '../locks/lock.js';
import type { Task } from '../process/task.js';
import type { Work } from '../work.js';
import { type Extent, SharedData } from './shared-data.js';

type Action = MemoryStep['action'];
type Without<Each, Key extends keyof Each> = Each extends unknown ? Omit<Each, Key> : never;
type StepDetails = Without<Step, 'client' | 'site'>;

function lockAction(call: string): LockStep['action'] {
  if (/unlock|^up/.test(call)) return 'release';
  return /trylock|is_locked/.test(call) ? 'try' : 'ask';
}

/**
 * Turns what a driver's clients do into steps. Another client can run only where the driver awaits
 * the kernel, or within a copy. What it does in between is noted, so that races show.
 */
export class StepReporter implements StepSource {
  private readonly data: SharedData;
  private readonly clients = new Map<Task, number>();

  constructor(
    private readonly kernel: Kernel,
    private readonly sink: StepSink,
  ) {
    this.data = new SharedData(kernel.modules.newest!);
  }

  taskOn(hart: Hart): Task | undefined {
    return this.kernel.scheduler.cpus[hart.id]!.current;
  }

  detach(): void {
    this.kernel.steps = undefined;
  }

  /** Before a kernel function runs. The caller must yield next, since its hart may now be held. */
  calls(name: string, args: readonly unknown[]): void {
    this.arrive(this.detailsOf(name, args));
  }

  took(task: Task, lock: Lock, { site, mode }: LockClaim): void {
    const client = this.clients.get(task);
    const { subject } = this.data.whole(lock, lock.label);
    if (client !== undefined) this.sink.note({ client, site, subject, action: 'take', mode });
  }

  usesMember(site: CallSite, name: string, action: Action, object: object, key: unknown): void {
    this.note(action, this.data.member(object, key, name), site);
  }

  usesBytes(action: Action, bytes: Uint8Array): void {
    this.note(action, this.data.bytes(bytes));
  }

  /** Copies from the driver's memory in pieces, with a step before each. Returns the bytes left. */
  *copies(bytes: Uint8Array, copy: (piece: Uint8Array, at: number) => Work<number>): Work<number> {
    for (let done = 0; done < bytes.length; done = nextCut(done)) {
      const piece = bytes.subarray(done, nextCut(done));
      this.arrive({ ...this.data.bytes(piece), action: 'read' });
      yield 0;
      const left = yield* copy(piece, done);
      if (left > 0) return bytes.length - done - piece.length + left;
    }
    return 0;
  }

  private detailsOf(name: string, args: readonly unknown[]): StepDetails {
    const [first] = args;
    if (first instanceof Lock) {
      const { subject } = this.data.whole(first, first.label);
      const ownMode = name === 'down_read' ? 'shared' : 'exclusive';
      const mode = first.kind === 'semaphore' ? 'counted' : ownMode;
      return { subject, action: lockAction(name), mode };
    }
    if (name === 'kfree' && first instanceof KernelBuffer && !(first.origin ?? first).freedAt)
      return { ...this.data.bytes(bytesOf(first)), action: 'free' };
    const atomic = name.startsWith('atomic_') && args.find((each) => typeof each === 'object');
    if (!atomic) return { subject: { name }, action: 'call' };
    const action = name === 'atomic_read' ? 'read' : 'write';
    return { ...this.data.whole(atomic, 'an atomic_t'), action, isAtomic: true };
  }

  private stepOf(
    details: StepDetails,
    site = this.kernel.current.driverCall!.site,
  ): Step | undefined {
    const client = this.sink.clientOn(this.kernel.scheduler.cpu.hart);
    if (client === undefined) return undefined;
    this.clients.set(this.kernel.current, client);
    return { ...details, client, site };
  }

  private arrive(details: StepDetails): void {
    const step = this.stepOf(details);
    if (step) this.sink.arrive(this.kernel.scheduler.cpu.hart, step);
  }

  private note(action: Action, extent: Extent | undefined, site?: CallSite): void {
    const step = extent && this.stepOf({ ...extent, action }, site);
    if (step) this.sink.note(step);
  }
}
