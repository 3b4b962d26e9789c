import { existsSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  const parent = path.dirname(folder);
  return existsSync(path.join(folder, 'package.json')) || parent === folder
    ? folder
    : findRoot(parent);
}

/** The folder of this package's `package.json`, whether the code runs from source or from `dist/`. */
export const packageRoot: string = findRoot(path.dirname(fileURLToPath(import.meta.url)));
