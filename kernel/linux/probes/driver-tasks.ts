import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { TaskInDriver } from '../../observe/stalls.js';
import { type KernelFacts, THREAD_HEAD_OFFSET } from './kernel-facts.js';
import { currentTask, KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';
import { type StackRegisters, registersOf, Unwinder } from './unwinder.js';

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
    return this.locate(hart.x(Register.tp), registersOf(hart), true);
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

  private locate(
    task: number,
    registers: StackRegisters,
    running: boolean,
  ): TaskInDriver | undefined {
    const { backtrace, callee, caller } = this.unwinder.stackOf(registers);
    if (backtrace.length === 0) return undefined;
    const pid = this.memory.int(task + this.facts.pidOffset);
    const isDriverThread = caller === 'kthread' && this.module.calls('kthread_should_stop');
    return { pid, running, isDriverThread, backtrace, callee };
  }
}
