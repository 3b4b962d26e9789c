import { rmSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { UserError } from '../../../../kernel/host/user-error.js';
import {
  inspectDevkit,
  isDevkit,
  SOURCE_FILES,
} from '../../../../kernel/toolchain/kbuild/devkit.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';

function programFor(machine: number) {
  const header = Buffer.alloc(64);
  header.write('\x7fELF', 'latin1');
  header.writeUInt16LE(machine, 18);
  return header;
}

const CONFIG = 'include/config/auto.conf';
const SOURCE = { Makefile: '', 'scripts/Kbuild.include': '' };
const PRODUCTS = {
  '.config': '',
  [CONFIG]: 'CONFIG_RISCV=y\nCONFIG_64BIT=y\nCONFIG_MODULES=y\n',
  'include/generated/autoconf.h': '',
  'include/generated/utsrelease.h': '#define UTS_RELEASE "6.8.0"\n',
  'scripts/basic/fixdep': programFor(21),
  'scripts/mod/modpost': programFor(21),
  'scripts/module.lds': '',
  'Module.symvers': 'symbols',
};
const PREPARED = {
  ...SOURCE,
  ...PRODUCTS,
  ...Object.fromEntries(SOURCE_FILES.map((name) => [name, ''])),
};

test.each([
  ['nothing', {}, 'gone', 'does not exist. Give --kdir'],
  ['an archive', { 'kit.tar.xz': '' }, 'kit.tar.xz', 'is an archive. Unpack it first'],
  ['an Image', { Image: '' }, 'Image', 'is a file'],
  ["a driver's folder", { Makefile: '' }, '.', 'is not a kernel tree: it lacks'],
  ['the folder above', { 'a b/scripts/Kbuild.include': '' }, '.', /holds one. Use --kdir '.*a b'/],
  ['plain source', SOURCE, '.', /never prepared.*auto.conf.*\n {2}make -C .* defconfig all$/],
  [
    'a tree for x86',
    { ...PREPARED, [CONFIG]: '# Linux/x86 6.8.0 Kernel Configuration\nCONFIG_64BIT=y\n' },
    '.',
    'is configured for x86, not for 64-bit RISC-V',
  ],
  ['a tree for RV32', { ...PREPARED, [CONFIG]: 'CONFIG_RISCV=y\n' }, '.', 'for 32-bit RISC-V'],
  [
    'a kernel without modules',
    { ...PREPARED, [CONFIG]: 'CONFIG_RISCV=y\nCONFIG_64BIT=y\n' },
    '.',
    'Set CONFIG_MODULES=y',
  ],
  ['a tree without exports', { ...PREPARED, 'Module.symvers': '' }, '.', 'has no Module.symvers'],
  ['a tree trimmed too far', { ...SOURCE, ...PRODUCTS }, '.', 'is incomplete: it has no scripts/'],
  [
    'an O= tree without its source',
    { ...PRODUCTS, Makefile: 'include /gone/linux/Makefile\n' },
    '.',
    'needs its source in /gone/linux,',
  ],
  ['tools for another processor', PREPARED, '.', /fixdep is built for PowerPC, and this computer/],
  [
    'tools for macOS',
    { ...PREPARED, 'scripts/basic/fixdep': 'Mach-O' },
    '.',
    'not a Linux program',
  ],
])('refuses %s with cause and cure', (_, files, name, message) => {
  const inspect = () => inspectDevkit(path.join(driverFolder(files), name));
  expect(inspect).toThrow(UserError);
  expect(inspect).toThrow(message);
});

test.each(['scripts/mod/modpost', 'scripts/module.lds'])(
  'a configured tree without %s keeps its configuration when it is prepared',
  (name) => {
    const kdir = driverFolder(PREPARED);
    rmSync(path.join(kdir, name));
    expect(() => inspectDevkit(kdir)).toThrow(new RegExp(`no ${name}.*\n.*linux-gnu- all$`));
  },
);

test('any kernel tree is found, and nothing else', () => {
  const folders = [PREPARED, SOURCE, { [CONFIG]: '' }, { Makefile: '' }].map(driverFolder);
  expect([...folders, '/no/such/folder'].map(isDevkit)).toEqual([true, true, true, false, false]);
});
