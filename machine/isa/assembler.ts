/**
 * A small assembler on the instruction table. Statements end at a new line or `;`, and `#` starts a
 * comment. Operands are registers, CSR names, rounding modes, labels and integers. Compressed
 * instructions are written with their `c.` prefix, and leave out an implied `sp`.
 * Directives: `.half`, `.word`, `.dword`, `.zero N`, `.balign N`.
 */
import { Csr } from '../privileged.js';
import { compressed, isCompressed } from './compressed.js';
import { REGISTER_NAMES } from './formats.js';
import { type Encoding, encodeWith } from './instruction.js';
import { instructions } from './table.js';

export interface Assembly {
  readonly bytes: Uint8Array;
  /** The address of a label. */
  address(label: string): number;
}

const encodings = new Map<string, Encoding>(
  [...instructions, ...compressed].map((row) => [row.mnemonic, row]),
);

const names = new Map<string, number>([
  ...REGISTER_NAMES.flatMap((name, n) =>
    [name, `x${n}`, `f${n}`].map((alias) => [alias, n] as const),
  ),
  ...Object.entries({ ...Csr, rne: 0, rtz: 1, rdn: 2, rup: 3, rmm: 4, dyn: 7 }),
]);

const lowPart = (value: bigint): bigint => BigInt.asIntN(12, value);
const upperPart = (value: bigint): bigint => BigInt.asIntN(20, (value - lowPart(value)) >> 12n);

/** Takes a value of so many bits, signed or not. */
function fitted(bits: number, value: bigint): bigint {
  const signed = BigInt.asIntN(bits, value);
  if (value === signed || value === BigInt.asUintN(bits, value)) return signed;
  throw new RangeError(`${value} does not fit ${bits} bits`);
}

function expectOperands(head: string, operands: readonly string[], count: number): void {
  if (operands.length !== count)
    throw new RangeError(`${head} has too ${operands.length < count ? 'few' : 'many'} operands`);
}

function loadImmediate(rd: string, value: bigint): string[] {
  if (value === lowPart(value)) return [`addi ${rd} zero ${value}`];
  if (value === BigInt.asIntN(32, value))
    return [`lui ${rd} ${upperPart(value)}`, `addiw ${rd} ${rd} ${lowPart(value)}`];
  const upper = loadImmediate(rd, (value - lowPart(value)) >> 12n);
  return [...upper, `slli ${rd} ${rd} 12`, `addi ${rd} ${rd} ${lowPart(value)}`];
}

/** Pseudo-instructions that stand for one instruction, with `$n` for their operands. */
const aliases = new Map(
  Object.entries({
    nop: 'addi zero zero 0',
    mv: 'addi $0 $1 0',
    j: 'jal zero $0',
    jr: 'jalr zero 0 $0',
    call: 'jal ra $0',
    ret: 'jalr zero 0 ra',
    beqz: 'beq $0 zero $1',
    bnez: 'bne $0 zero $1',
    csrr: 'csrrs $0 $1 zero',
    csrw: 'csrrw zero $0 $1',
    csrs: 'csrrs zero $0 $1',
    csrc: 'csrrc zero $0 $1',
  }),
);

const dataSizes = new Map(Object.entries({ '.half': 2, '.word': 4, '.dword': 8 }));

/** One pass over the source. A label whose address is not known yet counts as the present address. */
class Pass {
  readonly labels = new Map<string, number>();
  readonly bytes: number[] = [];

  constructor(
    private readonly origin: number,
    private readonly known: ReadonlyMap<string, number | undefined>,
  ) {}

  statement(text: string): void {
    const [head, ...operands] = text.split(/[\s,()]+/).filter(Boolean);
    const [a = '', b = ''] = operands;
    if (head === undefined) return;
    if (head.endsWith(':')) {
      this.define(head.slice(0, -1));
      this.statement(operands.join(' '));
    } else if (aliases.has(head)) {
      const template = aliases.get(head)!;
      expectOperands(head, operands, template.split('$').length - 1);
      this.statement(template.replace(/\$(\d)/g, (_, n: string) => operands[Number(n)]!));
    } else if (head === 'li') {
      expectOperands(head, operands, 2);
      for (const step of loadImmediate(a, fitted(64, this.value(b)))) this.statement(step);
    } else if (head === 'la') {
      expectOperands(head, operands, 2);
      const distance = this.value(b) - BigInt(this.here);
      this.statement(`auipc ${a} ${(distance - lowPart(distance)) >> 12n}`);
      this.statement(`addi ${a} ${a} ${lowPart(distance)}`);
    } else if (dataSizes.has(head)) {
      const size = dataSizes.get(head)!;
      for (const operand of operands) this.put(fitted(8 * size, this.value(operand)), size);
    } else if (head === '.zero' || head === '.balign') {
      expectOperands(head, operands, 1);
      const size = Number(this.value(a));
      if (size < 0) throw new RangeError(`${size} is no size`);
      if (head === '.balign' && !Number.isInteger(Math.log2(size)))
        throw new RangeError(`${size} is no power of two`);
      this.put(0n, head === '.zero' ? size : -this.here & (size - 1));
    } else {
      this.instruction(head, operands);
    }
  }

  private get here(): number {
    return this.origin + this.bytes.length;
  }

  private define(label: string): void {
    if (this.labels.has(label) || names.has(label))
      throw new RangeError(`${label} is already defined`);
    if ((this.known.get(label) ?? this.here) !== this.here)
      throw new RangeError(`the length of an li before ${label} depends on a label; use la`);
    this.labels.set(label, this.here);
  }

  private instruction(mnemonic: string, operands: string[]): void {
    const encoding = encodings.get(mnemonic);
    if (!encoding) throw new RangeError(`${mnemonic} is no instruction`);
    const values = operands.map((operand, index) => {
      const isDistance = encoding.operands[index]?.options.relative && !/^-?\d/.test(operand);
      return Number(this.value(operand)) - (isDistance ? this.here : 0);
    });
    const word = encodeWith(encoding, values);
    this.put(BigInt(word), isCompressed(word) ? 2 : 4);
  }

  private value(operand: string): bigint {
    if (/^-?\d/.test(operand))
      return operand.startsWith('-') ? -BigInt(operand.slice(1)) : BigInt(operand);
    if (!names.has(operand) && !this.known.has(operand))
      throw new RangeError(`${operand} is not defined`);
    return BigInt(names.get(operand) ?? this.known.get(operand) ?? this.here);
  }

  private put(value: bigint, size: number): void {
    for (let index = 0; index < size; index++)
      this.bytes.push(Number((value >> BigInt(8 * index)) & 0xffn));
  }
}

export function assemble(source: string, origin: number): Assembly {
  const code = source.replace(/#.*/g, '');
  const statements = code.split(/[\n;]/);
  const run = (pass: Pass): Pass => {
    for (const statement of statements) {
      try {
        pass.statement(statement);
      } catch (cause) {
        throw new Error(`Cannot assemble "${statement.trim()}": ${String(cause)}`, { cause });
      }
    }
    return pass;
  };
  const declared = new Map(
    Array.from(code.matchAll(/([^\s,();]+):/g), ([, label]) => [label!, undefined]),
  );
  const { bytes, labels } = run(new Pass(origin, run(new Pass(origin, declared)).labels));
  return {
    bytes: Uint8Array.from(bytes),
    address(label) {
      const address = labels.get(label);
      if (address === undefined) throw new RangeError(`${label} is not defined`);
      return address;
    },
  };
}
