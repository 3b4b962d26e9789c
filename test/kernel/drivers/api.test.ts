import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../kernel/host/package-root.js';

const read = (file: string) => readFileSync(path.join(packageRoot, file), 'utf8');
const files = readdirSync(path.join(packageRoot, 'kernel/drivers/api')).filter(
  (name) => name !== 'index.ts' && name !== 'in-kernel.ts',
);

it.each(files)('has all that %s exports in the manual', (file) => {
  const [, table] = read('docs/typescript-drivers.md').split(/^## The API$|^## Files and/m);
  const names = read(`kernel/drivers/api/${file}`).match(/(?<=^export \w+ )\w+/gm)!;
  expect([file, ...names].filter((name) => !table!.includes(`\`${name}\``))).toEqual([]);
});
