/** Files come and go while they are looked at, and kernels differ in which they have. */
import path from 'node:path/posix';
import type { Program } from '../../guest/program.js';
import { readFolder, readlink } from '../files.js';
import { orElse, readFile } from '../system-calls.js';

/** The text of one of the kernel's own files, without its last newline. Empty if there is none. */
export function* readText(file: string): Program<string> {
  return String(yield* orElse(readFile(file), '')).trimEnd();
}

export function* namesIn(folder: string): Program<string[]> {
  return (yield* orElse(readFolder(folder), [])).map(({ name }) => name);
}

/** Where a link leads, as an absolute path. The link's folder must be free of links. */
export function* targetOf(link: string): Program<string | undefined> {
  const target = yield* orElse(readlink(link), undefined);
  return target && path.resolve(path.dirname(link), target);
}
