import { beforeEach, expect, test } from 'vitest';
import { PAGE_SIZE } from '../../machine/board.js';
import { UARTS } from '../../machine/devices/uart-16550.js';
import { Slot } from '../../machine/layout.js';
import { Cause, Pte } from '../../machine/privileged.js';
import { DATA, enablePaging, frame, LEAVES, map, page, pte } from './rig/page-tables.js';
import { buildProgram, shutDown } from './rig/program.js';
import { finish, load, wholeState } from './rig/runs.js';

const { V, R, W, X, U, A, D } = Pte;
const machine = finish(
  load(
    buildProgram(`${enablePaging}; ${map(0, frame(5), V | R | W)}; ${map(1, frame(1), V | R | W)}
      ${map(2, frame(2), V | X | U)}; ${map(4, UARTS[0].base, DATA)}; ${shutDown}`),
  ),
);
const { memory, virtualMemory } = machine;
const hart = machine.harts[0]!;
const flagsOf = (index: number) =>
  virtualMemory.readNumber(hart, LEAVES + 8 * index, 8)! - pte(frame(index ? 1 : 5), 0);

memory.write(frame(5) + PAGE_SIZE - 3, Buffer.from('na\xc3', 'latin1'));
memory.write(frame(1), Buffer.from('\xafve\0\xfe\xff\xff\xff\0\0\0\0', 'latin1'));
memory.write(frame(2) + PAGE_SIZE - 3, Buffer.from('end'));
const start = machine.snapshot();
beforeEach(() => machine.restore(start));

test('reading follows the page tables whatever they permit, and changes nothing', () => {
  const before = wholeState(machine);
  expect(Buffer.from(virtualMemory.read(hart, page(1) - 3, 6)!).toString()).toBe('naïve');
  expect(virtualMemory.read(hart, page(3) - 3, 3)).toHaveLength(3);
  expect(virtualMemory.readNumber(hart, page(1) + 4, 4)).toBe(-2);
  expect(virtualMemory.readNumber(hart, page(1) + 4, 8)).toBe(2 ** 32 - 2);
  expect(wholeState(machine)).toEqual(before);
});

test.each([
  ['partly unmapped', page(3) - 3],
  ['a device', page(4)],
  ['not canonical', 2 ** 39 + page(0)],
])('a range that is %s cannot be read', (_, address) => {
  expect(virtualMemory.read(hart, address, 4)).toBeUndefined();
  expect(virtualMemory.readNumber(hart, address, 4)).toBeUndefined();
});

test('a string ends at a NUL, the limit or an unmapped page', () => {
  expect(virtualMemory.readString(hart, page(1) - 3, 100)).toBe('naïve');
  expect(virtualMemory.readString(hart, page(1) - 3, 2)).toBe('na');
  expect(virtualMemory.readString(hart, page(3) - 3, 100)).toBe('end');
  expect(virtualMemory.readString(hart, page(3), 100)).toBe('');
});

test('touching sets A and D as the hart would, and a write then lands in both pages', () => {
  expect(virtualMemory.touch(hart, page(1) - 1, 1)).toBe(true);
  expect([flagsOf(0), flagsOf(1)]).toEqual([V | R | W | A | D, V | R | W]);
  expect(virtualMemory.touch(hart, page(1) - 1, 2)).toBe(true);
  expect([flagsOf(0) & D, flagsOf(1) & D]).toEqual([D, D]);
  virtualMemory.write(hart, page(1) - 1, Uint8Array.of(1, 2));
  expect([...memory.read(frame(6) - 1, 1), ...memory.read(frame(1), 1)]).toEqual([1, 2]);
});

test('touching a forbidden page makes the hart take a page fault', () => {
  const { pc } = hart;
  expect(virtualMemory.touch(hart, page(2) - 8, 16)).toBe(false);
  expect([Slot.scause, Slot.stval, Slot.sepc].map((slot) => hart.number(slot))).toEqual([
    Cause.storePageFault,
    page(2),
    pc,
  ]);
});
