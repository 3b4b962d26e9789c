/** Linux's system calls on riscv64: the number in `a7`, arguments from `a0`, the result in `a0`. */
import { Register } from '../../../machine/isa/formats.js';
import type { Task } from '../process/task.js';
import { fail, statusOf, type Work } from '../work.js';
import { fileCalls } from './files.js';
import { folderCalls } from './folders.js';
import { memoryCalls } from './memory.js';
import { NUMBERS, type SystemCall } from './numbers.js';
import { processCalls } from './processes.js';
import { systemCalls } from './system.js';
import { timeCalls } from './time.js';

const ECALL_SIZE = 4;
const ARGUMENT_REGISTERS = [0, 1, 2, 3, 4, 5].map((index) => Register.a0 + index);

const calls = {
  ...fileCalls,
  ...folderCalls,
  ...memoryCalls,
  ...processCalls,
  ...systemCalls,
  ...timeCalls,
};
const table = new Map<number, SystemCall>(
  Object.entries(calls).map(([name, call]) => [NUMBERS[name as keyof typeof NUMBERS], call]),
);

export function* serveSystemCall(task: Task): Work {
  const { frame } = task;
  const call = table.get(frame.get(Register.a7));
  const args = ARGUMENT_REGISTERS.map((register) => frame.get(register));
  frame.pc += ECALL_SIZE;
  frame.set(Register.a0, yield* statusOf(() => call?.(task, ...args) ?? fail('ENOSYS')));
}
