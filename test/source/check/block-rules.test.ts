import { describe, expect, it } from 'vitest';
import { BlockJudge } from '../../../source/check/block-judge.js';
import { parseBlock } from '../../../source/check/block.js';
import type { Facts } from '../../../source/check/facts.js';
import { faultInField, fieldOf } from '../../../source/check/field-rules.js';
import { faultInHeading, missingLogoRow } from '../../../source/check/frame-rules.js';

const LOGO = ['.-.', '(.. |', '<>  |', '/ --- \\', '( |   | )', '|\\\\_)__(_//|', '<__)------(__>'];
const beside = (texts: string[], logo = LOGO) =>
  logo.map((art, row) => `  ${art.padEnd(17)}${texts[row] ?? ''}\n`).join('');

const before: Facts = {
  hostname: 'tux',
  release: '6.8.0',
  cpus: { online: 3, present: 4, possible: 8 },
  megabytes: { total: 970.6, free: 900.2, available: 880 },
  processes: 60,
  uptimeSeconds: 179.5,
};
const after: Facts = { ...before, processes: 63, uptimeSeconds: 181 };

describe('a value', () => {
  const cases = {
    kernel: [
      ['6.8.0', 'Linux 6.8.0'],
      ['6.8', '6.8.0-rc1', ''],
    ],
    cpu: [
      ['x', 'Mem: like a label'],
      ['', '(null)'],
    ],
    cpus: [
      ['3 / 4', '3/4', '3 / 8', '3 / 4 online'],
      ['4 / 4', '3 / 3', '3', '4 / 3'],
    ],
    mem: [
      ['900 MB / 970 MB', '900 / 971 MB', '880MiB/970MiB', '900.2 MB / 970.6 MB'],
      ['70 MB / 970 MB', '970 MB / 970 MB', '943 MB / 1017 MB', '900 kB / 970 kB', '900 MB'],
    ],
    procs: [
      ['60', '55', '68', '61 running'],
      ['54', '69', '-60', 'many'],
    ],
    uptime: [
      ['2 mins', '3 mins', '3', '3 minutes', '2 min(s)'],
      ['1 mins', '4 mins', '3 hours'],
    ],
  } as const;

  it.each(Object.entries(cases))('of %s is accepted only if it is right', (id, [right, wrong]) => {
    const field = fieldOf(id as keyof typeof cases);
    const accepted = [...right, ...wrong].filter((value) => {
      const block = parseBlock(`  <>  |  \x1b[36m${field.label}:\x1b[0m\t${value} \r\n`);
      return !faultInField(field, block, field.bit, [before, after]);
    });
    expect(accepted).toEqual(right);
  });

  it('that is shown twice is refused', () => {
    const block = parseBlock('Procs: 60\nProcs: 60\n');
    expect(faultInField(fieldOf('procs'), block, 32, [before, after])).toContain('but saw 2');
  });
});

describe('the heading and the logo', () => {
  it.each([
    ['above', `tux\n${beside(['---'])}`],
    ['wholly above', `tux\n---\n${beside([])}`],
    ['beside', beside(['tux', '---'])],
    ['below', `${beside([])}\ntux\n---\n`],
  ])('are found with the hostname %s', (_, text) => {
    const block = parseBlock(text);
    expect([faultInHeading(block, 'tux'), missingLogoRow(block)]).toEqual([undefined, undefined]);
  });

  it("do not take the logo's dashes for a rule", () => {
    expect(faultInHeading(parseBlock(beside(['', '', 'tux'])), 'tux')).toContain('saw none');
  });

  it('do not take a longer name for the hostname', () => {
    expect(faultInHeading(parseBlock(beside(['tux2', '---'])), 'tux')).toContain('saw "tux2"');
  });

  it('are judged apart', () => {
    const block = parseBlock(beside(['tux', '---'], ['(o_', '//\\', 'V_/_']));
    expect([faultInHeading(block, 'tux'), missingLogoRow(block)]).toEqual([undefined, '.-.']);
  });
});

describe('a block', () => {
  const memory = beside(['tux', '---', 'Mem: 900 MB / 970 MB']);
  const uptime = beside(['tux', '---', 'Uptime:  1 min']);
  const judge = new BlockJudge([memory, uptime]);

  it("is sound with other figures, and as another client's", () => {
    const later = [memory.replace('900', '87'), uptime.replace(' 1 min', '12 mins')];
    expect(later.filter((text) => judge.isCorrupt(text))).toEqual([]);
  });

  it('is corrupt when cut, doubled, empty or mixed', () => {
    const mixed = beside(['tux', '---', 'Mem: 900 MB / 970 MB', 'Uptime:  1 min']);
    const texts = [memory.slice(0, -3), memory + memory, '', mixed];
    expect(texts.filter((text) => judge.isCorrupt(text))).toEqual(texts);
  });
});
