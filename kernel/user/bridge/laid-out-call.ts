import { MAX_ARGUMENT_BYTES, type Argument, type SystemCall } from '../../guest/program.js';
import { packLongs } from '../abi.js';
import { SCRATCH_ADDRESS } from './stub.js';

const POINTER_SIZE = 8;

interface Range {
  readonly address: number;
  readonly length: number;
}

/** A system call with its arguments placed in the process's scratch memory. */
export class LaidOutCall {
  /** The values of `a0` onwards. */
  readonly registers: (number | bigint)[] = [];
  readonly inputs: { readonly address: number; readonly bytes: Uint8Array }[] = [];
  /** These are to be zeroed first. */
  readonly outputs: Range[] = [];
  /** How many bytes of scratch memory it takes. */
  size = 0;

  constructor(readonly call: SystemCall) {
    for (const argument of call.args) this.registers.push(this.place(argument));
  }

  private place(argument: Argument): number | bigint {
    if (typeof argument === 'number' || typeof argument === 'bigint') return argument;
    if (typeof argument === 'string') return this.place(Buffer.from(`${argument}\0`));
    if (argument instanceof Uint8Array) {
      const address = this.reserve(argument.length);
      this.inputs.push({ address, bytes: argument });
      return address;
    }
    if ('outputLength' in argument) {
      const address = this.reserve(argument.outputLength);
      this.outputs.push({ address, length: argument.outputLength });
      return address;
    }
    return this.place(packLongs([...argument.map((text) => this.place(text)), 0]));
  }

  private reserve(length: number): number {
    const offset = Math.ceil(this.size / POINTER_SIZE) * POINTER_SIZE;
    this.size = offset + length;
    if (this.size > MAX_ARGUMENT_BYTES) {
      throw new RangeError(
        `The arguments of a system call may take at most ${MAX_ARGUMENT_BYTES} bytes`,
      );
    }
    return SCRATCH_ADDRESS + offset;
  }
}
