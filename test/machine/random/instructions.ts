/**
 * Any row of the instruction tables with random operands, together with the few instructions that
 * make it safe to run. `s7` to `s11` are never touched by chance.
 */
import { PAGE_SIZE } from '../../../machine/board.js';
import { compressed } from '../../../machine/isa/compressed.js';
import type { Field } from '../../../machine/isa/field.js';
import { csr, fd, fs1, fs2, fs3, rd, rm, rs1, rs2 } from '../../../machine/isa/formats.js';
import type { Encoding } from '../../../machine/isa/instruction.js';
import { instructions } from '../../../machine/isa/table.js';
import { Csr, Interrupt, Sstatus } from '../../../machine/privileged.js';
import { SbiExtension } from '../../../machine/sbi.js';
import { INPUT, newLabel, report, sbi } from '../rig/program.js';
import type { Random } from './random.js';

export const ROWS: readonly Encoding[] = [...instructions, ...compressed];

/** `s10` points between the two pages of data. The constants after them are never overwritten. */
export const DATA_MIDDLE = INPUT + PAGE_SIZE;
export const CONSTANTS = INPUT + 2 * PAGE_SIZE;
/** Of integers, then of singles, then of doubles. */
export const CONSTANTS_PER_KIND = 80;

const ALL_REGISTERS = Array.from({ length: 32 }, (_, n) => n);
export const FREE_REGISTERS = ALL_REGISTERS.filter((n) => n < 23 || n > 27);
const STATUS_BITS = Sstatus.SIE | Sstatus.SPIE | Sstatus.SPP | Sstatus.SUM | Sstatus.MXR;

export class InstructionWriter {
  private readonly nextRow: () => Encoding;
  /** Most operands come from a few registers, so that instructions depend on each other. */
  private readonly favourites: number[];

  /** With `traced`, each result is reported at once, and `fflags` after each floating-point row. */
  constructor(
    private readonly random: Random,
    rows: readonly Encoding[],
    private readonly traced: boolean,
  ) {
    this.nextRow = random.deck(rows);
    this.favourites = Array.from({ length: 6 }, () => random.pick(FREE_REGISTERS));
  }

  register(): number {
    return this.random.pick(this.random.oneIn(3) ? FREE_REGISTERS : this.favourites);
  }

  nonZeroRegister(): number {
    return this.register() || 1;
  }

  next() {
    const row = this.nextRow();
    const values = row.operands.map((field) => this.operand(row, field));
    const refresh = this.random.oneIn(2) ? this.loadConstant(row, values) : '';
    return `${refresh}\n${this.safely(row, values)}\n${this.observe(row, values[0])}`;
  }

  private operand({ mnemonic }: Encoding, field: Field) {
    const { random } = this;
    if (field === rm) return random.pick([0, 1, 2, 3, 4, 7, 7, 7, 7]);
    if (field === csr) return Csr.scounteren;
    if ([rd, rs1, rs2, fd, fs1, fs2, fs3].includes(field)) return this.register();
    const value = field.decode(random.pick([0, -1, random.word(), random.word(), random.word()]));
    // A zero would turn many compressed rows into others, and five bits may name any register.
    const isWhole = mnemonic.startsWith('c.') && (field.mask === rd.mask || field.mask === 0x7c);
    return isWhole ? this.nonZeroRegister() : value;
  }

  /** Keeps values from decaying to zeros and NaNs. */
  private loadConstant({ mnemonic, operands }: Encoding, values: number[]) {
    const source = operands.findIndex((field) => field === fs1);
    const kind = source < 0 ? 0 : mnemonic.endsWith('.s') ? 1 : 2;
    const offset = 8 * (kind * CONSTANTS_PER_KIND + this.random.below(CONSTANTS_PER_KIND));
    return `${source < 0 ? `ld x${this.register()}` : `fld f${values[source]}`}, ${offset}(s7)`;
  }

  private safely(row: Encoding, values: number[]): string {
    const { random } = this;
    const { mnemonic, operands } = row;
    const line = (...given: (number | string)[]) => `${mnemonic} ${given.join(', ')}`;
    const [a = 0, b = 0] = values;
    const base = this.nonZeroRegister();
    const pointAt = (register: number, offset: number) => `addi x${register}, s10, ${offset}`;
    const anywhere = random.oneIn(3) ? -b - random.below(8) : random.between(-1000, 1000);
    const aligned = 8 * random.between(-4, 4);
    const over = newLabel();
    const skipped = `addi x${this.register()}, x${this.register()}, 1; ${over}:`;

    if (/^c\.f?[ls][wd]sp$/.test(mnemonic)) return `${pointAt(2, anywhere)}; ${line(a, b)}`;
    if (/^(c\.)?f?[ls][bhwd]u?$/.test(mnemonic)) {
      const register = mnemonic.startsWith('c.') ? values[2]! : base;
      return `${pointAt(register, Math.min(anywhere, 2047))}; ${line(a, b, register)}`;
    }
    if (mnemonic.startsWith('amo'))
      return `${pointAt(base, aligned)}; ${line(a, b, base, values[3]!)}`;
    if (/^(lr|sc)\./.test(mnemonic)) {
      const width = mnemonic.at(-1);
      return `${pointAt(base, aligned)}; lr.${width} x${this.register()}, (x${base})
        ${pointAt(base, aligned + random.pick([0, 0, 64]))}; sc.${width} ${a}, ${b}, (x${base})`;
    }
    if (operands.at(-1)?.options.relative)
      return `${line(...values.slice(0, -1), over)}; ${skipped}`;
    if (mnemonic === 'jalr') {
      const offset = random.between(-2000, 2000);
      return `la x${base}, ${over}; addi x${base}, x${base}, ${random.below(2) - offset}
        ${line(a, offset, base)}; ${skipped}`;
    }
    if (/^c\.j(al)?r$/.test(mnemonic)) return `la x${a}, ${over}; ${line(a)}; ${skipped}`;
    if (mnemonic.startsWith('csr')) return this.accessCsr(row, values);
    switch (mnemonic) {
      case 'ecall':
        return sbi(SbiExtension.base, 3, SbiExtension.time);
      case 'sret':
        return `la s8, ${over}; csrw sepc, s8; li s8, ${Sstatus.SPP}; csrs sstatus, s8; sret; ${skipped}`;
      case 'wfi': {
        const both = (op: string) =>
          ['sie', 'sip'].map((name) => `${op} zero, ${name}, ${1 << Interrupt.software}`).join(';');
        return `csrrci zero, sstatus, ${Sstatus.SIE}; ${both('csrrsi')}; wfi; ${both('csrrci')}`;
      }
      // QEMU 7.2 goes on counting in the upper half.
      case 'ctzw':
        return `add.uw s8, x${b}, zero; ${line(a, 's8')}`;
      // The trap handler steps over four bytes.
      case 'c.ebreak':
        return 'c.ebreak; c.addi zero, 0';
      case 'c.addi4spn':
      case 'c.lui':
        return line(a === 2 ? 3 : a, b || 4);
      case 'c.addi16sp':
        return line(a || 16);
      default:
        return line(...values);
    }
  }

  /** Writes only the bits that every implementation keeps. */
  private accessCsr({ mnemonic, operands, match }: Encoding, values: number[]) {
    const number = operands.includes(csr) ? values[1]! : csr.decode(match);
    const mask =
      { [Csr.sstatus]: STATUS_BITS, [Csr.sepc]: ~1, [Csr.scounteren]: 0b111 }[number] ?? -1;
    const source = values.at(-1)!;
    const isMasked = operands.includes(rs1) && mask !== -1 && source !== 0;
    const given = isMasked ? 's8' : operands.includes(rs1) ? source : source & mask;
    const restore = {
      [Csr.sstatus]: `li s8, ${Sstatus.FS}; csrs sstatus, s8`,
      [Csr.frm]: `csrr s8, fcsr; ${report('s8')}; csrrwi zero, frm, ${this.random.pick([0, 0, 0, 1, 2, 3, 4, 5])}`,
    }[number === Csr.fcsr ? Csr.frm : number];
    return `${isMasked ? `li s8, ${mask}; and s8, s8, x${source}` : ''}
      ${mnemonic} ${[...values.slice(0, -1), given].join(', ')}; ${restore ?? ''}`;
  }

  private observe({ mnemonic, operands }: Encoding, destination = 0) {
    if (!this.traced) return '';
    const isFloat = /^(c\.)?f(?!ence)/.test(mnemonic);
    const flags = isFloat ? `csrr s8, fflags; ${report('s8')}` : '';
    if (operands[0] === fd) return `fmv.x.d s8, f${destination}; ${report('s8')}; ${flags}`;
    return `${ALL_REGISTERS.includes(destination) ? report(`x${destination}`) : ''}; ${flags}`;
  }
}
