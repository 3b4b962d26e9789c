/** The machine code of every process that a `Program` drives. */
import { assemble } from '../../../machine/isa/assembler.js';
import { MAX_ARGUMENT_BYTES } from '../../guest/program.js';
import { buildExecutable } from './executable.js';

/** Far from where ordinary programs and their mappings lie, since a hook holds in every process. */
const STUB_ADDRESS = 0x10_0000_0000;

/** Where the arguments of system calls are laid out. */
export const SCRATCH_ADDRESS = STUB_ADDRESS + 0x1_0000;
/** Room for a driver that copies more than it was asked for. */
const OVERRUN_ROOM = 0x1_0000;

/** `s1` names the process to the host. Around `clone`, `s2` names the child. */
export const PROCESS_REGISTER = 9;
export const CHILD_REGISTER = 18;

const stub = assemble(
  `
        li s1, 0
        li s2, 0
  ask:  j ask      # a hook takes the last result, sets up the next call, and goes to "call"
  call: ecall
        j ask
  `,
  STUB_ADDRESS,
);

export const ASK_ADDRESS = stub.address('ask');
export const CALL_ADDRESS = BigInt(stub.address('call'));

/** The stub as a file, for a kernel to start as its first process. */
export const stubExecutable: Uint8Array = buildExecutable({
  address: STUB_ADDRESS,
  code: stub.bytes,
  zeroed: { address: SCRATCH_ADDRESS, size: MAX_ARGUMENT_BYTES + OVERRUN_ROOM },
});
