import { expect, test } from 'vitest';
import { assemble } from '../../../machine/isa/assembler.js';
import { integerOperand } from '../random/operands.js';
import { Random } from '../random/random.js';
import { buildProgram, report, shutDown } from '../rig/program.js';
import { finish, load, reportsOf } from '../rig/runs.js';

const bytesOf = (source: string) => Buffer.from(assemble(source, 0x1000).bytes);

// QEMU judges only bits, so these pin down the names and the order of operands.
test.each([
  ['nop', 0x00000013],
  ['ret', 0x00008067],
  ['sd ra, 8(sp)', 0x00113423],
  ['sub a0, a0, a1', 0x40b50533],
  ['sh2add.uw a0, a1, a2', 0x20c5c53b],
  ['rev8 a0, a1', 0x6b85d513],
  ['bexti a0, a1, 63', 0x4bf5d513],
  ['lr.d a0, (a1)', 0x1005b52f],
  ['fadd.d f10, f10, f11', 0x02b57553],
  ['csrr a0, time', 0xc0102573],
  ['fence', 0x0ff0000f],
  ['fence.i', 0x0000100f],
  ['pause', 0x0100000f],
  ['sfence.vma zero, zero', 0x12000073],
  ['back: bnez a0, back # a comment; nop', 0x00051063],
  ['c.sdsp ra, 8; c.jr ra', 0x8082e406],
  ['.half -1, 0x12', 0x0012ffff],
])('%s is assembled', (source, word) => {
  expect(bytesOf(source).toString('hex')).toBe(
    Buffer.from(Uint32Array.of(word).buffer).toString('hex'),
  );
});

test('labels follow data and alignment', () => {
  const { address } = assemble('.half 0; a: .balign 8; b: .zero 3; c: .balign 1; d:', 0x1000);
  expect([...'abcd'].map(address)).toEqual([0x1002, 0x1008, 0x100b, 0x100b]);
  expect(() => address('e')).toThrow('e is not defined');
});

test('li loads any value, and la any distance', () => {
  const random = new Random(1);
  const values = Array.from({ length: 1000 }, () => integerOperand(random));
  const addresses = [0x7ff, 0x800, 0x1000].map((offset) => 0x8020_0000n + BigInt(offset));
  const source = [
    ...values.map((value) => `li a0, ${value}`),
    ...addresses.map((value) => `la a0, ${value}`),
  ];
  const program = buildProgram(
    `${source.map((line) => `${line}; ${report('a0')}`).join('\n')}; ${shutDown}`,
  );
  expect([...reportsOf(finish(load(program)))]).toEqual([...values, ...addresses]);
});

test.each([
  ['frob a0', 'frob is no instruction'],
  ['j nowhere', 'nowhere is not defined'],
  ['add a0, a1', 'add has too few operands'],
  ['add a0, a1, a2, a3', 'add has too many operands'],
  ['mv a0, a1, a2', 'mv has too many operands'],
  ['li a0', 'li has too few operands'],
  ['addi a0, a0, 2048', '2048 does not fit'],
  ['beq a0, a1, 3', '3 does not fit'],
  ['c.lw t0, 0(a0)', '5 does not fit'],
  ['add x32, a0, a0', 'x32 is not defined'],
  ['addi a0, a0, 12z', '12z'],
  ['li a0, 0x10000000000000000', 'does not fit 64 bits'],
  ['la a0, 0x100001000', 'does not fit'],
  ['.half 0x10000', 'does not fit 16 bits'],
  ['.balign 3', 'no power of two'],
  ['.zero -1', 'no size'],
  ['time: nop', 'time is already defined'],
])('"%s" is refused', (source, reason) => {
  expect(() => bytesOf(`nop\n${source}`)).toThrow(`Cannot assemble "${source}"`);
  expect(() => bytesOf(source)).toThrow(reason);
});

test('labels that would be wrong are refused', () => {
  expect(() => bytesOf('a: nop; a: nop')).toThrow('a is already defined');
  expect(() => bytesOf('beqz a0, far; .zero 4096; far:')).toThrow('4100 does not fit');
  expect(() => assemble('li a0, far; .zero 4096; far:', 0)).toThrow('use la');
});
