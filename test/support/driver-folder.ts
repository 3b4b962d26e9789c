import { cpSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

const TEMPLATE = path.join(import.meta.dirname, 'sysfacts');
const SOURCE = readFileSync(path.join(TEMPLATE, 'sysfacts.c'), 'utf8');

/** Text of `sysfacts.c`, and what to put in its place. */
export type Edits = Record<string, string>;

/** A copy of the `sysfacts` driver, which lasts as long as the current test. */
export class DriverFolder {
  readonly path = mkdtempSync(path.join(tmpdir(), 'kfetch-driver-'));
  readonly #file = path.join(this.path, 'sysfacts.c');

  constructor(edits: Edits = {}) {
    onTestFinished(() => rmSync(this.path, { recursive: true, force: true }));
    cpSync(TEMPLATE, this.path, { recursive: true });
    this.save(edits);
  }

  /** Writes the original source with these edits. Many editors save by renaming a new file. */
  save(edits: Edits, { byRename = false } = {}): void {
    const text = Object.entries(edits).reduce((source, [from, to]) => {
      if (!source.includes(from)) throw new Error(`sysfacts.c has no "${from}"`);
      return source.replace(from, () => to);
    }, SOURCE);
    writeFileSync(byRename ? `${this.#file}.new` : this.#file, text);
    if (byRename) renameSync(`${this.#file}.new`, this.#file);
  }

  /** The number of the first line that has this text. */
  static lineOf(text: string): number {
    return SOURCE.split('\n').findIndex((line) => line.includes(text)) + 1;
  }
}
