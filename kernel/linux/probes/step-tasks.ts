import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import { Cause } from '../../../machine/privileged.js';
import type { CallSite } from '../../guest/driver.js';
import type { Actor } from '../../guest/schedule.js';
import { SYSTEM_CALLS } from '../../observe/schedule/controller.js';
import type { KernelTasks } from '../../observe/schedule/step-source.js';
import type { Undo } from '../../observe/snapshot.js';
import { currentTask, KernelMemory } from './kernel-memory.js';
import { addressOf, functionAt } from './kernel-symbols.js';
import type { StepProbe } from './step-probe.js';
import { registersOf, Unwinder } from './unwinder.js';

/** `preempt_count` follows the flags at the start of a task, and counts interrupts in any configuration. */
const PREEMPT_COUNT = 8;
const [IN_HARDIRQ, IN_SOFTIRQ] = [0xf_0000, 0x100];
const FILE_CALL = /^(openat|close|read|write|pread64|lseek|ioctl|delete_module)$/;

interface CallbackKind {
  /** Matches the kernel's function that calls such callbacks. */
  readonly caller: RegExp;
  /** In a timeline's column of system calls, and in a sentence. */
  readonly label: string;
  readonly noun: string;
  /** Whether the kernel never runs it twice at once with the same argument. */
  readonly isSerial?: boolean;
}

const KINDS: readonly CallbackKind[] = [
  { caller: /^kthread$/, label: '', noun: 'thread' },
  { caller: /timer/, label: 'timer', noun: 'timer', isSerial: true },
  { caller: /tasklet/, label: 'task', noun: 'tasklet', isSerial: true },
  { caller: /^process_.*work|worker/, label: 'work', noun: 'work item', isSerial: true },
  { caller: /rcu/, label: 'rcu', noun: 'RCU callback' },
  { caller: /irq/, label: 'irq', noun: 'interrupt handler' },
  { caller: /^/, label: '', noun: 'callback' },
];

const kindCalledBy = (name = ''): CallbackKind => KINDS.find(({ caller }) => caller.test(name))!;

/** A task by its process id, or else one hart's interrupts of one level. */
type Context = number | string;

/** Tells apart the processes, threads and callbacks that run a driver during one schedule. */
export class StepTasks implements KernelTasks {
  readonly detach: Undo;
  /** The latest system call of each process. */
  private readonly systemCalls = new Map<Context, string>();
  /** What each context has last run in the driver. A callback keeps its key on any worker or hart. */
  private readonly entries = new Map<Context, { key: unknown; callback?: string }>();

  /** `probe` changes when a client loads the module again. */
  constructor(public probe: StepProbe) {
    this.detach = probe.machine.hooks.add(addressOf(probe.facts, 'handle_exception')!, (hart) => {
      if (hart.number(Slot.scause) !== Cause.userCall) return;
      const name = SYSTEM_CALLS.get(hart.x(Register.a7))?.name ?? 'call';
      this.systemCalls.set(this.pidOf(hart, hart.number(Slot.sscratch)), name);
    });
  }

  keyOn(hart: Hart): unknown {
    const context = this.contextOn(hart);
    if (!this.entries.has(context) && this.probe.attachment.module.hasCodeAt(hart.pc))
      this.adopt(hart, context);
    return this.entries.get(context)?.key ?? context;
  }

  /** Whether the task on a hart has been seen in the driver. */
  isInDriver(hart: Hart): boolean {
    return this.entries.has(this.contextOn(hart));
  }

  /** The kernel calls a function of the driver. Returns the system call, or the kind of callback. */
  enter(hart: Hart, site: CallSite): string {
    const context = this.contextOn(hart);
    const systemCall = this.systemCalls.get(context);
    if (systemCall !== undefined) {
      this.entries.set(context, { key: context });
      return systemCall;
    }
    const { label, noun, isSerial } = kindCalledBy(
      functionAt(this.probe.facts, hart.x(Register.ra)),
    );
    const key = `${site.function} ${isSerial ? hart.x(Register.a0) : context}`;
    this.entries.set(context, { key, callback: `the ${noun} ${site.function}()` });
    return label;
  }

  mayCallBack(): boolean {
    const { module, callbacks, resources } = this.probe.attachment;
    const isArmed =
      module.stage !== 'gone' && (callbacks.isRunning || callbacks.pending().length > 0);
    return isArmed || resources.all().some(({ kind }) => kind === 'thread');
  }

  actorOn(hart: Hart): Actor {
    const context = this.contextOn(hart);
    const { callback } = this.entries.get(context) ?? {};
    return { pid: typeof context === 'number' ? context : undefined, callback };
  }

  isBusyElsewhere(hart: Hart): boolean {
    const systemCall = this.systemCalls.get(this.contextOn(hart));
    return !hart.isSupervisor || (systemCall !== undefined && !FILE_CALL.test(systemCall));
  }

  /** Takes in a task that was already in the driver when the schedule began, as its threads are. */
  private adopt(hart: Hart, context: Context): void {
    if (this.systemCalls.has(context)) return void this.entries.set(context, { key: context });
    const { machine, facts, attachment } = this.probe;
    const unwinder = new Unwinder(new KernelMemory(machine, hart), facts, attachment.module);
    const { backtrace, caller } = unwinder.stackOf(registersOf(hart));
    const callback = `the ${kindCalledBy(caller).noun} ${backtrace.at(-1)?.function}()`;
    this.entries.set(context, { key: context, callback });
  }

  private pidOf(hart: Hart, task: number): number {
    return new KernelMemory(this.probe.machine, hart).int(task + this.probe.facts.pidOffset);
  }

  private contextOn(hart: Hart): Context {
    const task = currentTask(hart);
    const count = new KernelMemory(this.probe.machine, hart).int(task + PREEMPT_COUNT);
    if (count & IN_HARDIRQ) return `hardirq ${hart.id}`;
    return count & IN_SOFTIRQ ? `softirq ${hart.id}` : this.pidOf(hart, task);
  }
}
