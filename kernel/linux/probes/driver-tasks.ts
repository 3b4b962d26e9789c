import { PAGE_SIZE } from '../../../machine/board.js';
import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { TaskInDriver } from '../../observe/stalls.js';
import { type KernelFacts, THREAD_HEAD_OFFSET } from './kernel-facts.js';
import { currentTask, KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { LoadedModule } from './loaded-module.js';
import { type StackRegisters, registersOf, Unwinder } from './unwinder.js';

/** Every sleep and every `cond_resched` passes through one of these. */
const YIELDS = ['schedule', '__cond_resched', '__cond_resched_lock'];
/** `TASK_INTERRUPTIBLE` and `TASK_WAKEKILL`. */
const WOKEN_BY_SIGNALS = 0x101;
/** No configuration puts `stack` further into a task, or makes a stack larger. */
const [TASK_HEAD_BYTES, LARGEST_STACK] = [128, 65_536];

/** Finds the tasks that are in a module's code, in a machine that stands still. */
export class DriverTasks {
  private readonly memory: KernelMemory;
  private readonly unwinder: Unwinder;

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
    private readonly module: LoadedModule,
  ) {
    this.memory = new KernelMemory(machine);
    this.unwinder = new Unwinder(this.memory, facts, module);
  }

  on(hart: Hart): TaskInDriver | undefined {
    if (!hart.isSupervisor) return undefined;
    const task = hart.x(Register.tp);
    const found = this.locate(task, registersOf(hart), true);
    if (!found) return undefined;
    const registers = Array.from({ length: 32 }, (_, index) => (index ? hart.x(index) : hart.pc));
    return {
      ...found,
      registers: registers.join(),
      watchYields: (listener) => this.watchYields(task, listener),
    };
  }

  /** The running ones, and then the others, oldest first. */
  all(): TaskInDriver[] {
    const harts = this.machine.harts.filter(({ status }) => status !== 'stopped');
    const running = harts.map(currentTask);
    const others = this.threads().filter((task) => !running.includes(task));
    return [
      ...harts.flatMap((hart) => this.on(hart) ?? []),
      ...others.flatMap((task) => this.locate(task, this.savedRegisters(task), false) ?? []),
    ];
  }

  private threads(): number[] {
    const { initTask, tasksOffset, signalOffset, threadNodeOffset } = this.facts;
    return this.memory
      .ring(initTask + tasksOffset)
      .map((node) => this.memory.pointer(node - tasksOffset + signalOffset))
      .flatMap((signal) => this.memory.ring(signal + THREAD_HEAD_OFFSET))
      .map((node) => node - threadNodeOffset);
  }

  private savedRegisters(task: number): StackRegisters {
    const saved = (index: number): number =>
      this.memory.pointer(task + this.facts.threadOffset + index * POINTER_SIZE);
    return { pc: saved(0), ra: saved(0), sp: saved(1), fp: saved(2) };
  }

  private watchYields(task: number, listener: () => void): () => void {
    const removals = YIELDS.flatMap((name) => addressOf(this.facts, name) ?? []).map((address) =>
      this.machine.hooks.add(address, (hart) => {
        if (hart.x(Register.tp) === task) listener();
      }),
    );
    return () => removals.forEach((remove) => remove());
  }

  /** A task's `__state` lies just before `stack`, which is known by pointing below its `sp`. */
  private stateOf(task: number, sp: number): number {
    for (let member = task + TASK_HEAD_BYTES; member > task; member -= POINTER_SIZE) {
      const stack = this.memory.pointer(member);
      if (stack % PAGE_SIZE === 0 && stack <= sp && sp - stack < LARGEST_STACK)
        return this.memory.int(member - POINTER_SIZE);
    }
    return 0;
  }

  private locate(
    task: number,
    registers: StackRegisters,
    running: boolean,
  ): TaskInDriver | undefined {
    const { backtrace, callee, caller, isKernelThread } = this.unwinder.stackOf(registers);
    if (backtrace.length === 0) return undefined;
    const pid = this.memory.int(task + this.facts.pidOffset);
    const isDriverThread = caller === 'kthread' && this.module.calls('kthread_should_stop');
    const interruptible = !running && (this.stateOf(task, registers.sp) & WOKEN_BY_SIGNALS) !== 0;
    return { pid, running, isDriverThread, isKernelThread, interruptible, backtrace, callee };
  }
}
