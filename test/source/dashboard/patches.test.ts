import { build } from 'esbuild';
import stringWidth from 'string-width';
import { expect, it } from 'vitest';
import { replaceInkOutput } from '../../../scripts/patches/index.js';
import widestLine from '../../../scripts/patches/widest-line.js';

it("fails a build that does not import Ink's Output", async () => {
  const options = { stdin: { contents: '' }, bundle: true, write: false, logLevel: 'silent' };
  await expect(build({ ...options, plugins: [replaceInkOutput] })).rejects.toThrow(
    'Ink no longer imports ./output.js',
  );
});

it.each(['', '\x1b[1;36m╭─ ▁▂█\x1b[0m', '\x1b[38;2;1;2;3m企鵝 e\u0301 🐧'])(
  'measures %j as Ink would',
  (row) => {
    expect(widestLine(`\n${row}\n`)).toBe(stringWidth(row));
  },
);
