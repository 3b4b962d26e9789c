/** Random programs: functions whose blocks jump to one another freely, until their fuel runs out. */
import { PAGE_SIZE } from '../../../machine/board.js';
import type { Encoding } from '../../../machine/isa/instruction.js';
import { Sstatus } from '../../../machine/privileged.js';
import {
  buildProgram,
  INPUT,
  newLabel,
  repeat,
  report,
  SCRATCH,
  setCsr,
  shutDown,
} from '../rig/program.js';
import {
  CONSTANTS,
  CONSTANTS_PER_KIND,
  DATA_MIDDLE,
  FREE_REGISTERS,
  InstructionWriter,
  ROWS,
} from './instructions.js';
import { FloatOperands, integerOperand } from './operands.js';
import type { Random } from './random.js';

export interface Shape {
  /** All of them, unless given. */
  readonly rows?: readonly Encoding[];
  readonly functions: number;
  readonly mostBlocks: number;
  readonly mostInstructions: number;
  readonly traced: boolean;
}

const ROUNDS = 12;
/** How many jumps may go backwards in each call from the top. It is kept in `s9`. */
const FUEL = 12;
const list = <Item>(length: number, make: (index: number) => Item) =>
  Array.from({ length }, (_, index) => make(index));

/** Even functions are called with `ra` as their link, and odd ones with `t0`. */
const linkOf = (index: number) => (index % 2 ? 't0' : 'ra');

class FunctionWriter {
  private readonly instructions: InstructionWriter;

  constructor(
    private readonly random: Random,
    private readonly shape: Shape,
  ) {
    this.instructions = new InstructionWriter(random, shape.rows ?? ROWS, shape.traced);
  }

  /** A function calls only later ones, so one place for its return address is enough. */
  write(index: number) {
    const { random, shape } = this;
    const labels = list(random.between(1, shape.mostBlocks), newLabel);
    const exit = newLabel();
    const blocks = labels.map((label) => {
      const body = list(random.between(1, shape.mostInstructions), () => this.instructions.next());
      const calls = index + 1 < shape.functions && random.oneIn(5);
      return `${label}: ${body.join('\n')}
        ${random.oneIn(3) ? this.fork() : ''}
        ${calls ? this.call(random.between(index + 1, shape.functions - 1)) : ''}
        ${random.oneIn(3) ? '' : this.jump(labels, exit)}`;
    });
    const link = linkOf(index);
    const slot = `li s8, ${SCRATCH + 8 * (index + 1)}`;
    // Some functions start just short of a page's end, and some return past their caller's next instruction.
    return `${random.oneIn(4) ? `.balign ${PAGE_SIZE}; .zero ${PAGE_SIZE - 2 * random.below(60)}` : ''}
      function${index}: ${slot}; sd ${link}, 0(s8)
      ${blocks.join('\n')}
      ${exit}: ${slot}; ld ${link}, 0(s8)
      ${random.pick([`jr ${link}`, `c.jr ${link}`, `jalr zero, 4(${link})`])}`;
  }

  call(index: number) {
    const [link, target] = [linkOf(index), `function${index}`];
    const call = this.random.pick([
      `jal ${link}, ${target}`,
      `la s8, ${target}; jalr ${link}, 0(s8)`,
      `j 8; j ${target}; auipc s8, 0; jalr ${link}, -4(s8)`,
    ]);
    return `${call}; addi a0, a0, 1`;
  }

  /** Two ways that use different registers and meet again. The fuel picks, so both are taken. */
  private fork() {
    const { random, instructions } = this;
    const [otherwise, join] = [newLabel(), newLabel()];
    return `andi s8, s9, ${random.between(1, 2)}; bnez s8, ${otherwise}
      ${instructions.next()}; j ${join}
      ${otherwise}: ${instructions.next()}
      ${join}: add a0, a0, x${instructions.register()}; ${report('a0')}`;
  }

  private jump(labels: string[], exit: string) {
    const { random, instructions } = this;
    const [one, other] = [random.pick(labels), random.pick(labels)];
    const condition = `${random.pick(['beq', 'bne', 'blt', 'bge', 'bltu', 'bgeu'])}
      x${instructions.register()}, x${instructions.register()}`.replace('\n', '');
    const jump = random.pick([
      `${condition}, ${one}`,
      `${condition}, ${one}; j ${other}`,
      `andi s8, s9, ${random.between(1, 3)}; bnez s8, ${one}`,
      `la s8, ${one}; ${condition}, 12; la s8, ${other}; jr s8`,
    ]);
    return `addi s9, s9, -1; blt s9, zero, ${exit}; ${jump}`;
  }
}

function inputFor(random: Random) {
  const [singles, doubles] = [new FloatOperands(random, true), new FloatOperands(random, false)];
  const values = [
    ...list((CONSTANTS - INPUT) / 8 + CONSTANTS_PER_KIND, () => integerOperand(random)),
    ...list(CONSTANTS_PER_KIND, () => singles.one()),
    ...list(CONSTANTS_PER_KIND, () => doubles.one()),
  ];
  return new Uint8Array(BigInt64Array.from(values).buffer);
}

/** Reports every register after each call from the top, and the data at the end. */
export function randomProgram(random: Random, shape: Shape) {
  const writer = new FunctionWriter(random, shape);
  const calls = list(
    shape.functions,
    (index) => `li s9, ${FUEL}; ${writer.call(index)}; jal s9, dump`,
  );
  const source = `
    ${setCsr('stvec', 'handler')}; ${setCsr('sstatus', Sstatus.FS)}
    ${['sscratch', 'sepc', 'scause', 'stval', 'scounteren', 'fcsr'].map((name) => `csrw ${name}, zero`).join(';')}
    li s10, ${DATA_MIDDLE}; li s7, ${CONSTANTS}
    ${FREE_REGISTERS.map((n) => `ld x${n}, ${8 * n}(s7)`).join(';')}
    ${list(32, (n) => `fld f${n}, ${8 * (2 * CONSTANTS_PER_KIND - 16 + n)}(s7)`).join(';')}
    round: ${calls.join('\n')}
    li s8, ${SCRATCH}; ld s9, 0(s8); addi s9, s9, 1; sd s9, 0(s8)
    li s8, ${ROUNDS}; beq s8, s9, 8; j round
    li s0, ${INPUT}
    ${repeat('s1', (CONSTANTS - INPUT) / 8, `ld t0, 0(s0); addi s0, s0, 8; ${report('t0')}`)}
    ${shutDown}

    dump: ${report(...FREE_REGISTERS.map((n) => `x${n}`))}
    ${list(32, (n) => `fmv.x.d s8, f${n}; ${report('s8')}`).join(';')}
    csrr s8, fcsr; ${report('s8')}; jr s9

    .balign 4
    handler: csrr s8, scause; ${report('s8')}; csrr s8, sepc; ${report('s8')}
    addi s8, s8, 4; csrw sepc, s8; csrw stval, zero; sret
    ${list(shape.functions, (index) => writer.write(index)).join('\n')}`;
  return buildProgram(source, 1, inputFor(random));
}
