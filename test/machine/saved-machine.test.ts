import { rmSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { PAGE_SIZE } from '../../machine/board.js';
import { Machine } from '../../machine/machine.js';
import { loadMachine, saveMachine } from '../../machine/saved-machine.js';
import { driverFolder } from '../fixtures/c-drivers/index.js';
import { DATA, enablePaging, frame, map, page } from './rig/page-tables.js';
import { buildProgram, shutDown } from './rig/program.js';
import { finish, load } from './rig/runs.js';

const original = finish(
  load(
    buildProgram(
      `${enablePaging}; ${map(0, frame(1), DATA)}; ${map(1, frame(2), DATA)}; ${shutDown}`,
    ),
  ),
);
/** The text lies across two pages. */
const [PHYSICAL, VIRTUAL] = [frame(2) - 4, page(1) - 4];
original.memory.write(PHYSICAL, Buffer.from('absently'));
const saved = saveMachine(original, 'extra');

function resume(bytes = saved) {
  const memoryMegabytes = original.memory.ramSize / 2 ** 20;
  const machine = new Machine({ harts: original.harts.length, memoryMegabytes });
  const file = path.join(driverFolder({ saved: bytes }), 'saved');
  const extra = loadMachine(machine, file);
  rmSync(file);
  const text = () => String(Buffer.from(machine.memory.read(PHYSICAL, 8)));
  return { machine, hart: machine.harts[0]!, extra, text };
}

test('the host reads pages that are still in the file, even once that is removed', () => {
  expect(resume().text()).toBe('absently');
  const { machine, hart } = resume();
  expect(machine.virtualMemory.readNumber(hart, page(1), 4)).toBe(
    Buffer.from('ntly').readInt32LE(),
  );
  expect(machine.virtualMemory.readString(hart, VIRTUAL, 20)).toBe('absently');
});

test.each<[string, (resumed: ReturnType<typeof resume>) => void]>([
  ['physical', ({ machine }) => machine.memory.write(PHYSICAL + 3, Buffer.from('EN'))],
  [
    'virtual',
    ({ machine, hart }) => machine.virtualMemory.write(hart, VIRTUAL + 3, Buffer.from('EN')),
  ],
])('a %s write keeps the rest of such a page, and a snapshot all of it', (_, write) => {
  const resumed = resume();
  const snapshot = resumed.machine.snapshot();
  write(resumed);
  expect(resumed.text()).toBe('absENtly');
  resumed.machine.restore(snapshot);
  expect(resumed.text()).toBe('absently');
});

test('a loaded machine can be saved again', () => {
  expect(resume(saveMachine(resume().machine, 'again')).text()).toBe('absently');
});

test('a file that is cut short or damaged is refused', () => {
  const flipped = (offset: number) => Buffer.from(saved).fill(~saved[offset]!, offset, offset + 1);
  const files = [
    saved.subarray(0, 4),
    saved.subarray(0, -PAGE_SIZE),
    ...[3, 20, saved.length - 1].map(flipped),
  ];
  expect(files.map((bytes) => resume(bytes).extra)).toEqual(files.map(() => undefined));
  expect(resume().extra).toBe('extra');
});
