import { describe, expect, it } from 'vitest';
import { CorruptionDetector } from '../../../source/check/corruption.js';
import { parseBlock } from '../../../source/kfetch/block.js';
import { KFETCH_FIELDS } from '../../../source/kfetch/device.js';
import type { Facts } from '../../../source/kfetch/facts.js';
import { faultInField, idOf } from '../../../source/kfetch/field-rules.js';
import { changeInLogo, faultInHeading } from '../../../source/kfetch/heading-rules.js';

const fieldOf = (id) => KFETCH_FIELDS.find((field) => idOf(field) === id);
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
  epochSeconds: 1_790_000_179,
};
const after: Facts = { ...before, processes: 63, uptimeSeconds: 181 };

describe('a value', () => {
  const cases = {
    kernel: [
      ['6.8.0', 'Linux 6.8.0'],
      ['6.8', '6.8.0-rc1', ''],
    ],
    cpu: [
      ['x', 'Mem: like a label', 'rv64imafdc_zicsr'],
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

describe('a label', () => {
  const fieldsIn = (text, fullest?) =>
    parseBlock(text, fullest).fields.map(({ field }) => field.label);

  it.each([
    ['Proc: 60', 'Procs'],
    ['Processes:60', 'Procs'],
    ['Porcs : 60', 'Procs'],
    ['Proceses: 60', 'Procs'],
    ['Memory: 1 / 2 MB', 'Mem'],
    ['Men: 1 / 2 MB', 'Mem'],
    ['Kernal: 6.8.0', 'Kernel'],
    ['Kernel Release: 6.8.0', 'Kernel'],
    ['Kernel  6.8.0', 'Kernel'],
    ['CPU Model: x', 'CPU'],
    ['CPU(s): 4 / 4', 'CPUs'],
    ['CPU: 4 / 4', 'CPUs'],
    ['CPUs: riscv64', 'CPU'],
    ['Up time：0 mins', 'Uptime'],
    [' .:MMMMUptime: 0 mins', 'Uptime'],
  ])('such as in %j names %s, with advice', (row, label) => {
    const { fields } = parseBlock(`  (.. |\t${row}\n`);
    expect(fields.map(({ field }) => field.label)).toEqual([label]);
    expect(fields[0].match > 0).toBe(!row.includes('MMM'));
  });

  it.each(['OS: Linux', 'Host: tux', 'Kernel Fetch 1.0', 'Author: Tom', '.:oo:.', 'Time: 12:00'])(
    'such as in %j names no field',
    (row) => expect(fieldsIn(row)).toEqual([]),
  );

  it("that stands beside the field's own is an addition, under every mask", () => {
    const fullest = parseBlock('CPU: x\nGPU: none\nMem: 1 / 2 MB');
    expect(fieldsIn('GPU: none\nMem: 1 / 2 MB', fullest)).toEqual(['Mem']);
    expect(fullest.fields.map(({ label }) => label)).toEqual(['CPU:', 'Mem:']);
  });

  it.each([
    [['Jobs: 60'], '"Jobs: 60", which has no'],
    [['60'], '"60", which has no'],
    [['Kernel: 6.8.0Procs: 60'], '"Kernel: 6.8.0Procs: 60" on one line'],
    [['Kernel: 6.8.0'], 'only Kernel:'],
    [[], 'no text under the hostname'],
  ])('that is missing from %j is told with what is there', (rows, seen) => {
    const block = parseBlock(beside(['tux', '---', ...rows]));
    expect(faultInField(fieldOf('procs'), block, 32, [before, after])).toContain(`but saw ${seen}`);
  });
});

describe('the cause of a wrong value', () => {
  const SYSINFO = 'si_meminfo(&info); show(info.procs, info.uptime);';
  const causeOf = (id, value, source = '') => {
    const field = fieldOf(id);
    const block = parseBlock(`${field.label}: ${value}`);
    return faultInField(field, block, field.bit, [before, after], source)?.split('"; ')[1];
  };

  it.each([
    ['uptime', '286329 mins', 'jiffies do not start at 0'],
    ['uptime', '71580 mins', 'jiffies do not start at 0'],
    ['uptime', '-2 mins', 'jiffies do not start at 0'],
    ['uptime', '29833336 mins', 'wall clock'],
    ['uptime', '1790000179 mins', 'wall clock'],
    ['uptime', '180 mins', 'is seconds'],
    ['uptime', '180100 mins', 'is milliseconds'],
    ['uptime', '45000 mins', 'is jiffies'],
    ['uptime', '750 mins', 'jiffies divided by 60'],
    ['uptime', '0 mins', 'taken only once'],
    ['mem', '70 MB / 970 MB', 'used memory'],
    ['mem', '970 MB / 900 MB', 'comes first'],
    ['mem', '943 MB / 1017 MB', 'not a million'],
    ['mem', '225 MB / 242 MB', 'pages, not kB'],
    ['mem', '0 MB / 0 MB', 'pages, not bytes'],
    ['mem', '230451 MB / 248473 MB', 'are pages'],
    ['mem', '921804 kB / 993894 kB', 'are kB'],
    ['mem', '0.88 GB / 0.95 GB', 'in MB'],
  ])('is named for %s %j', (id, value, cause) => expect(causeOf(id, value)).toContain(cause));

  it('is a member that si_meminfo does not fill, whatever was on the stack', () => {
    expect(causeOf('procs', '4711', SYSINFO)).toContain('never fills the member procs');
    expect(causeOf('uptime', '-8 mins', SYSINFO)).toContain('never fills the member uptime');
    expect(causeOf('procs', '9', `info.procs++; ${SYSINFO}`)).toContain('kernel threads');
  });

  it('is not guessed', () => {
    expect([causeOf('uptime', '7 mins'), causeOf('mem', '1 MB / 500 MB')]).toEqual([
      undefined,
      undefined,
    ]);
  });
});

describe('the heading and the logo', () => {
  it.each([
    ['above', `tux\n${beside(['---'])}`],
    ['wholly above', `tux\n---\n${beside([])}`],
    ['beside', beside(['tux', '---'])],
    ['behind tabs', beside(['\ttux', '\t---'])],
    [
      'left of the logo',
      LOGO.map((art, row) => `${(['tux', '---'][row] ?? '').padEnd(9)}${art}\n`).join(''),
    ],
    ['below', `${beside([])}\ntux\n---\n`],
  ])('are found with the hostname %s', (_, text) => {
    const block = parseBlock(text);
    expect([faultInHeading(block, 'tux'), changeInLogo(block, 'tux')]).toEqual([
      undefined,
      undefined,
    ]);
  });

  it("do not take the logo's dashes for a rule", () => {
    expect(faultInHeading(parseBlock(beside(['', '', 'tux'])), 'tux')).toContain('saw none');
  });

  it('do not take a longer name for the hostname', () => {
    expect(faultInHeading(parseBlock(beside(['tux2', '---'])), 'tux')).toContain('saw "tux2"');
  });

  it.each([
    ' * * *\ttux\n\\ - /\t---',
    'MMM  tux\nM-M  ---',
    '/--\\|tux\n\\--/|---',
    'tux   /\\\n---   \\/',
  ])("accept a picture of the author's own, as in %j", (text) =>
    expect(faultInHeading(parseBlock(text), 'tux')).toBeUndefined(),
  );

  it('quote what stands in place of the rule', () => {
    expect(faultInHeading(parseBlock(beside(['tux', '==='])), 'tux')).toContain('saw "==="');
  });

  it('notice a row that was added to the logo', () => {
    expect(changeInLogo(parseBlock(` * * *\ttux\n${beside(['---'])}`), 'tux')).toContain('"* * *"');
  });

  it('are judged apart', () => {
    const block = parseBlock(beside(['tux', '---'], ['(o_', '//\\', 'V_/_']));
    expect([faultInHeading(block, 'tux'), changeInLogo(block, 'tux')]).toEqual([
      undefined,
      'lacks its row ".-."',
    ]);
  });
});

describe('a block', () => {
  const memory = beside(['tux', '---', 'Mem: 900 MB / 970 MB']);
  const uptime = beside(['tux', '---', 'Uptime:  1 min']);
  const detector = new CorruptionDetector([memory, uptime]);

  it("is sound with other figures, and as another client's", () => {
    const later = [memory.replace('900', '87'), uptime.replace(' 1 min', '12 mins')];
    expect(later.filter((text) => detector.isCorrupt(text))).toEqual([]);
  });

  it('is corrupt when cut, doubled, empty or mixed', () => {
    const mixed = beside(['tux', '---', 'Mem: 900 MB / 970 MB', 'Uptime:  1 min']);
    const texts = [memory.slice(0, -3), memory + memory, '', mixed];
    expect(texts.filter((text) => detector.isCorrupt(text))).toEqual(texts);
  });
});
