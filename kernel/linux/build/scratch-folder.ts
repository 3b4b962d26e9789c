import { mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { UserError } from '../../user-error.js';
import type { BuildTree } from './build-tree.js';

function writing<Result>(folder: string, write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(
      `Cannot write the build's files to ${folder} (${code}). ` +
        'Free some space there, or set TMPDIR to another folder.',
    );
  }
}

/**
 * A temporary copy of a build tree. Each build has its own, so an aborted one leaves nothing that
 * could mislead the next. The files are few and small, and waiting for them costs less than a turn
 * of a busy event loop would.
 */
export class ScratchFolder {
  /** Needs no quoting in make or the shell. */
  readonly root: string;

  constructor(tree: BuildTree) {
    const preferred = writing(os.tmpdir(), () => realpathSync(os.tmpdir()));
    const parent = /^[\w./-]+$/.test(preferred) ? preferred : '/tmp';
    this.root = writing(parent, () => mkdtempSync(path.join(parent, 'kfetch-tui-build-')));
    for (const [name, { content }] of tree.files) this.write(name, content);
  }

  write(treePath: string, content: string | Uint8Array): void {
    const file = this.root + treePath;
    writing(path.dirname(this.root), () => {
      mkdirSync(path.dirname(file), { recursive: true });
      // A Makefile may run a script from the folder.
      writeFileSync(file, content, { mode: 0o755 });
    });
  }

  /** Undefined if there is no such file. */
  read(treePath: string): Buffer | undefined {
    try {
      return readFileSync(this.root + treePath);
    } catch {
      return undefined;
    }
  }

  /** A tool's output, with tree paths for the paths in this folder. */
  withTreePaths(text: string): string {
    return text.replaceAll(this.root, '');
  }

  remove(): Promise<void> {
    // A compiler that was just killed may still be adding a file.
    return rm(this.root, { recursive: true, force: true, maxRetries: 3 });
  }
}
