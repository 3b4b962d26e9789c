import { describe, expect, test } from 'vitest';
import { baseInteger } from '../../../machine/isa/base-integer.js';
import { compressed, isCompressed } from '../../../machine/isa/compressed.js';
import { decode } from '../../../machine/isa/decoder.js';
import { ROWS } from '../random/instructions.js';
import { randomProgram, type Shape } from '../random/programs.js';
import { Random, seeds } from '../random/random.js';
import { ORIGIN } from '../rig/program.js';
import { hasQemu } from '../rig/qemu.js';
import { expectSameAsQemu, finish, load } from '../rig/runs.js';

const shapes: Record<string, Shape> = {
  'long sequences, traced': { functions: 24, mostBlocks: 1, mostInstructions: 50, traced: true },
  'long sequences': { functions: 24, mostBlocks: 2, mostInstructions: 40, traced: false },
  'tangled loops': { functions: 16, mostBlocks: 14, mostInstructions: 3, traced: false },
  // With no slow instruction to end them, regions grow large.
  'tangled integer loops': {
    rows: baseInteger,
    functions: 12,
    mostBlocks: 14,
    mostInstructions: 3,
    traced: false,
  },
  'small functions': { functions: 40, mostBlocks: 3, mostInstructions: 2, traced: true },
};

describe.skipIf(!hasQemu).each(Object.entries(shapes))('random programs of %s', (_, shape) => {
  test.each(seeds(1))('seed %i runs as on QEMU', async (seed) => {
    await expectSameAsQemu(randomProgram(new Random(seed), shape), (index) => `report ${index}`);
  });
});

test('the first traced program executes every row of the instruction tables', () => {
  const program = randomProgram(new Random(1), shapes['long sequences, traced']!);
  const machine = load(program, Infinity);
  const code = Buffer.concat([program.bytes, Buffer.alloc(2)]);
  const unseen = new Set(ROWS.map(({ mnemonic }) => mnemonic));
  for (let offset = 0; offset < program.bytes.length; offset += 2) {
    const word = code.readInt32LE(offset);
    const row = isCompressed(word)
      ? compressed.find(({ mask, match }) => (word & 0xffff & mask) === match)
      : decode(word);
    if (row) machine.hooks.add(ORIGIN + offset, () => unseen.delete(row.mnemonic));
  }
  finish(machine);
  expect([...unseen]).toEqual([]);
});
