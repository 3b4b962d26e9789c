/** The changes that our copy of a devkit has in its headers. */
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';

/** Every line must keep its number, and mean what it did unless a macro of ours is defined. */
export interface HeaderEdit {
  /** Under `include/`. A devkit need not have it. */
  readonly header: string;
  readonly pattern: RegExp;
  readonly replacement: string;
}

export function editHeaders(tree: string, edits: readonly HeaderEdit[]): void {
  for (const { header, pattern, replacement } of edits) {
    const file = path.join(tree, 'include', header);
    if (!existsSync(file)) continue;
    const changed = readFileSync(file, 'latin1').replace(pattern, replacement);
    // The copy of a read-only file is read-only.
    rmSync(file);
    writeFileSync(file, changed, 'latin1');
  }
}
