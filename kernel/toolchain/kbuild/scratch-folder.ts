import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { attempt } from '../../host/files.js';
import { runTool } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';
import type { SourceTree } from './build-tree.js';

/** No product of a driver's build comes near this. */
const MAX_READ_BYTES = 64 << 20;
/** Patterns are matched against each line of a log, at a cost that can grow with its square. */
const LONG_LINE = /^(.{1000}).+/gm;

/** Whether a path needs no quoting in make or the shell. */
function isPlainPath(file: string): boolean {
  return /^[\w./-]+$/.test(file);
}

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

/** The real path of the folder for temporary files, or of /tmp if that path is not plain. */
export function temporaryFolder(): string {
  const preferred = writing(os.tmpdir(), () => realpathSync(os.tmpdir()));
  return isPlainPath(preferred) ? preferred : realpathSync('/tmp');
}

/** Removes a folder in which tools have run, and follows no link. */
export async function removeFolder(folder: string): Promise<void> {
  // A compiler that was just killed may still be adding a file.
  await rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() =>
    // These also cope with folders that are locked, or nested beyond the longest path.
    runTool('sh', ['-c', 'chmod -R u+rwX "$0"; rm -rf "$0"', folder]),
  );
}

/**
 * A temporary copy of a tree. Each build has its own, so an aborted one leaves nothing that could
 * mislead the next. The files are few and small, and waiting for them costs less than a turn of a
 * busy event loop would.
 *
 * Other people's code may leave links here. `read` and `remove` follow none, but `write` would, so
 * nothing is written after such code has run.
 */
export class ScratchFolder {
  /** A plain path. */
  readonly root: string;

  constructor(tree: Pick<SourceTree, 'files'>) {
    const parent = temporaryFolder();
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

  /** Undefined unless there is a regular file, inside this folder and of a sane size. */
  read(treePath: string): Buffer | undefined {
    return attempt(() => {
      const file = realpathSync.native(this.root + treePath);
      const stats = file.startsWith(`${this.root}/`) ? lstatSync(file) : undefined;
      return stats?.isFile() && stats.size <= MAX_READ_BYTES ? readFileSync(file) : undefined;
    });
  }

  /** A tool's output, with tree paths for the paths in this folder. */
  withTreePaths(text: string): string {
    return text.replaceAll(this.root, '');
  }

  /** A tool's messages, fit to be parsed. */
  logOf(stderr: string): string {
    return this.withTreePaths(stderr).replace(LONG_LINE, '$1…');
  }

  remove(): Promise<void> {
    return removeFolder(this.root);
  }
}

/** Resolves when the work is done and its folder has been removed. */
export async function inScratchFolder<Result>(
  tree: Pick<SourceTree, 'files'>,
  work: (scratch: ScratchFolder) => Promise<Result>,
): Promise<Result> {
  const scratch = new ScratchFolder(tree);
  return work(scratch).finally(() => scratch.remove());
}
