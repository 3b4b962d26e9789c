import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { CLI, type TimedTerminal } from './timed-terminal.js';

/** What `init` writes, and edits to it that no cache has seen. */
export class EditedDriver {
  readonly folder = mkdtempSync(path.join(os.tmpdir(), 'kfetch-bench-'));
  readonly #file: string;
  readonly #source: string;

  constructor(lang: 'c' | 'ts') {
    execFileSync(process.execPath, [CLI, 'init', this.folder, '--lang', lang]);
    this.#file = path.join(this.folder, lang === 'c' ? 'kfetch_mod.c' : 'kfetch.ts');
    this.#source = readFileSync(this.#file, 'utf8');
    process.once('exit', () => rmSync(this.folder, { recursive: true, force: true }));
  }

  /** Saves a new label for one field, and gives what the output then shows. */
  save(): RegExp {
    const label = `U${randomInt(36 ** 5).toString(36)}:`;
    writeFileSync(this.#file, this.#source.replace(/(["'])Uptime:/, `$1${label}`));
    return new RegExp(label);
  }

  break(): void {
    writeFileSync(this.#file, `${this.#source} }`);
  }

  /** The milliseconds from a save to its output on the screen. */
  async timeSave(terminal: TimedTerminal): Promise<number> {
    const start = performance.now();
    return (await terminal.waitFor(this.save())) - start;
  }
}
