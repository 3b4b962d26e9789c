import { expect, test } from 'vitest';
import { buildDeviceTree } from '../../machine/device-tree.js';
import { Machine } from '../../machine/machine.js';

/** Every property by its path, read as chapter 5 of the Devicetree Specification says. */
function parse(bytes: Uint8Array) {
  const blob = Buffer.from(bytes);
  const cell = (offset: number) => blob.readUInt32BE(offset);
  const textAt = (offset: number) => blob.toString('utf8', offset, blob.indexOf(0, offset));
  const [structure, strings, reservations] = [cell(8), cell(12), cell(16)];
  expect([cell(0), cell(4), cell(20), cell(24)]).toEqual([0xd00dfeed, blob.length, 17, 16]);
  expect([reservations % 8, blob.subarray(reservations, reservations + 16)]).toEqual([
    0,
    Buffer.alloc(16),
  ]);
  expect(strings + cell(32)).toBe(blob.length);

  const [BEGIN_NODE, END_NODE, PROP, END] = [1, 2, 3, 9];
  const properties = new Map<string, Buffer>();
  const path: string[] = [];
  let at = structure;
  for (let token, last; (token = cell(at)) !== END; last = token) {
    at += 4;
    if (token === BEGIN_NODE) {
      path.push(textAt(at));
      at += textAt(at).length + 1;
    } else if (token === END_NODE) {
      path.pop();
    } else {
      expect([token, last === END_NODE]).toEqual([PROP, false]);
      properties.set(
        [...path, textAt(strings + cell(at + 4))].join('/'),
        blob.subarray(at + 8, at + 8 + cell(at)),
      );
      at += 8 + cell(at);
    }
    at += -at & 3;
  }
  expect([path, at + 4 - structure]).toEqual([[], cell(36)]);
  return properties;
}

const properties = parse(
  buildDeviceTree(new Machine({ harts: 3, memoryMegabytes: 3072 }), {
    bootargs: 'quiet é',
    'linux,initrd-start': [1, 2],
  }),
);
const text = (path: string) => properties.get(path)!.toString().split('\0').slice(0, -1);
function cells(path: string) {
  const value = properties.get(path)!;
  return Array.from({ length: value.length / 4 }, (_, index) => value.readUInt32BE(4 * index));
}

test("the tree gives the memory, the clock and the boot loader's choices", () => {
  expect(cells('/memory@80000000/reg')).toEqual([0, 0x8000_0000, 0, 0xc000_0000]);
  expect(cells('/cpus/timebase-frequency')).toEqual([10_000_000]);
  expect(text('/chosen/bootargs')).toEqual(['quiet é']);
  expect(cells('/chosen/linux,initrd-start')).toEqual([1, 2]);
  expect(text(`${text('/chosen/stdout-path')[0]}/compatible`)).toEqual(['ns16550a']);
  expect(properties.get('/soc/ranges')).toHaveLength(0);
});

test("each hart's second PLIC context is its supervisor external interrupt", () => {
  const harts = [0, 1, 2].map((id) => cells(`/cpus/cpu@${id}/interrupt-controller/phandle`)[0]);
  expect(properties.has('/cpus/cpu@3/reg')).toBe(false);
  expect(text('/cpus/cpu@2/compatible').at(-1)).toBe('riscv');
  expect(new Set([...harts, ...cells('/soc/plic@c000000/phandle')]).size).toBe(4);
  expect(cells('/soc/plic@c000000/interrupts-extended')).toEqual(
    harts.flatMap((hart) => [hart, 0xffff_ffff, hart, 9]),
  );
});

test('riscv,isa is as long as on QEMU 8.2', () => {
  const [isa] = text('/cpus/cpu@2/riscv,isa');
  expect(isa).toMatch(/^rv64imafdc_.*_zba_zbb_zbs_/);
  expect(isa).toHaveLength(120);
});

test.each([
  ['serial@10000000', 0x1000_0000, 10],
  ['rtc@101000', 0x10_1000, 11],
])("%s lies where QEMU's does", (name, base, interrupt) => {
  expect(cells(`/soc/${name}/reg`).slice(0, 2)).toEqual([0, base]);
  expect(cells(`/soc/${name}/interrupts`)).toEqual([interrupt]);
  expect(cells(`/soc/${name}/interrupt-parent`)).toEqual(cells('/soc/plic@c000000/phandle'));
});
