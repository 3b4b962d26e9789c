import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { applyPatch, patchInk } from '../../../scripts/patches/index.js';

it('refuses a file that no longer has the text to patch', () => {
  expect(() => applyPatch('/app/node_modules/ink/build/renderer.js', 'export {};')).toThrow(
    /ink\/build\/renderer.js no longer applies.*scripts\/patches/,
  );
});

it('fails a build that lacks a patched file', async () => {
  const options = { stdin: { contents: '' }, bundle: true, write: false, logLevel: 'silent' };
  await expect(build({ ...options, plugins: [patchInk] })).rejects.toThrow(
    'the file is not bundled',
  );
});
