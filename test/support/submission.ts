/** Submissions as students hand them in. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';
import { type Recipe, writeDriver } from '../fixtures/graded-drivers/recipe.js';

export type Files = Record<string, string | Buffer>;

export function zipOf(
  files: Files,
  { forceZip64Format = false, comment = '' } = {},
): Promise<Buffer> {
  const zip = new ZipFile();
  for (const [name, content] of Object.entries(files))
    zip.addBuffer(Buffer.from(content), name, { forceZip64Format });
  zip.end({ forceZip64Format, comment });
  return buffer(zip.outputStream);
}

/** A real driver's files, named by the course's rules. */
export function submissionFiles(id: string, recipe: Recipe = {}): Files {
  const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-submission-'));
  const named = (text: string): string =>
    text.replace(/kfetch_mod(?=\.[co]\b)/g, `kfetch_mod_${id}`);
  try {
    // The other ways to register do not undo their steps when one fails, which would draw advice.
    writeDriver(folder, { registration: 'misc', ...recipe });
    return Object.fromEntries(
      readdirSync(folder).map((name) => [
        `${id}/${named(name)}`,
        named(readFileSync(path.join(folder, name), 'utf8')),
      ]),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
