import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Program, SystemCall, SystemCallResult } from '../../guest/program.js';
import { SYS } from '../abi.js';
import { LaidOutCall } from './laid-out-call.js';
import {
  ASK_ADDRESS,
  CALL_ADDRESS,
  CHILD_REGISTER,
  PROCESS_REGISTER,
  SCRATCH_ADDRESS,
} from './stub.js';

const ARGUMENT_REGISTERS = 6;
const FAILURE = 1;

/** Is responsible for a process and its descendants. */
export interface ProcessOwner {
  /** Called when the program of one of them throws. That process then exits. */
  onError(error: unknown): void;
}

interface DrivenProcess {
  readonly program: Program<number | void>;
  readonly owner: ProcessOwner;
  /** The call that it is about to make, or is making. */
  call?: LaidOutCall;
  inKernel: boolean;
}

const exitCall = (status: number): SystemCall => ({ number: SYS.exit_group, args: [status] });

/** The host's side of the stub: feeds each guest process the system calls of its program. */
export class Processes {
  /** The id that the next process gets. These are the host's own, and no process ids of the guest. */
  nextId = 0;
  private readonly byId = new Map<number, DrivenProcess>();
  private readonly owners = new WeakMap<Program<number | void>, ProcessOwner>();

  constructor(private readonly machine: Machine) {
    machine.hooks.add(ASK_ADDRESS, (hart) => this.serve(hart));
  }

  /** Gives a program an owner other than that of the process that forks it. */
  assign(program: Program<number | void>, owner: ProcessOwner): void {
    this.owners.set(program, owner);
  }

  add(program: Program<number | void>, parent: ProcessOwner): number {
    this.byId.set(this.nextId, {
      program,
      owner: this.owners.get(program) ?? parent,
      inKernel: false,
    });
    return this.nextId++;
  }

  /** Takes over a process of a restored machine, which is inside the first call of this program. */
  addWaiting(id: number, program: Program<number | void>, owner: ProcessOwner): void {
    const process: DrivenProcess = { program, owner, inKernel: true };
    process.call = this.advance(process);
    this.byId.set(id, process);
  }

  /** Any of the owner's processes that are still alive exit when they next ask. */
  forget(owner: ProcessOwner): void {
    for (const [id, process] of this.byId) if (process.owner === owner) this.byId.delete(id);
  }

  /** May end in a page fault, after which the process asks again and this goes on where it was. */
  private serve(hart: Hart): void {
    const { virtualMemory } = this.machine;
    const child = hart.x(CHILD_REGISTER);
    hart.setX(CHILD_REGISTER, 0);
    if (child !== 0 && hart.x(Register.a0) === 0) hart.setX(PROCESS_REGISTER, child);
    const id = hart.x(PROCESS_REGISTER);
    const process = this.byId.get(id);
    if (!process) return this.enterKernel(hart, new LaidOutCall(exitCall(FAILURE)));

    if (!process.call || process.inKernel) {
      const outputs = process.call?.outputs.map(({ address, length }) =>
        virtualMemory.read(hart, address, length)!,
      );
      process.call = this.advance(process, outputs && { value: hart.x(Register.a0), outputs });
      process.inKernel = false;
    }
    const { call, size, inputs, outputs } = process.call;
    if (!virtualMemory.touch(hart, SCRATCH_ADDRESS, size)) return;
    for (const { address, bytes } of inputs) virtualMemory.write(hart, address, bytes);
    for (const { address, length } of outputs) virtualMemory.clear(hart, address, length);
    process.inKernel = true;
    if (call.child) hart.setX(CHILD_REGISTER, this.add(call.child, process.owner));
    if (call.number === SYS.exit_group) this.byId.delete(id);
    this.enterKernel(hart, process.call);
  }

  private advance({ program, owner }: DrivenProcess, result?: SystemCallResult): LaidOutCall {
    try {
      const step = result ? program.next(result) : program.next();
      return new LaidOutCall(step.done ? exitCall(step.value ?? 0) : step.value);
    } catch (error) {
      owner.onError(error);
      return new LaidOutCall(exitCall(FAILURE));
    }
  }

  private enterKernel(hart: Hart, { call, registers }: LaidOutCall): void {
    for (let index = 0; index < ARGUMENT_REGISTERS; index++)
      hart.setX(Register.a0 + index, registers[index] ?? 0);
    hart.setX(Register.a7, call.number);
    hart.jump(CALL_ADDRESS);
  }
}
