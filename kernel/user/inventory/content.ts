/** Reading and writing a file of which nothing is known: it may block, or never end. */
import type { Program } from '../../guest/program.js';
import { O_NOCTTY, O_RDONLY, O_WRONLY } from '../abi.js';
import { namesIn, readText } from '../files.js';
import { read, withFile, write } from '../system-calls.js';

const PAGE_BYTES = 4096;
/** A device may hand out a byte at a time. */
const MAX_READS = 256;

/** Reads up to `limit` bytes, passing each read to `onBytes`. Returns whether the file ended. */
export function readStart(
  path: string,
  limit: number,
  onBytes: (bytes: Uint8Array) => void,
): Program<boolean> {
  return withFile(path, O_RDONLY | O_NOCTTY, function* (fd) {
    for (let reads = 0, left = limit; reads < MAX_READS && left > 0; reads++) {
      const bytes = yield* read(fd, Math.min(left, PAGE_BYTES));
      if (bytes.length === 0) return true;
      onBytes(bytes);
      left -= bytes.length;
    }
    return false;
  });
}

/** What a reader does: open, one read, close. */
export function readOnce(path: string): Program<unknown> {
  return withFile(path, O_RDONLY | O_NOCTTY, (fd) => read(fd, PAGE_BYTES));
}

/** One write, since a driver that takes nothing would be asked for ever. Returns what it returned. */
export function writeOnce(path: string, text: string): Program<number> {
  return withFile(path, O_WRONLY | O_NOCTTY, (fd) => write(fd, text));
}

/** The values of a module's readable parameters, each `name=value`. */
export function* readParameters(moduleName: string): Program<string[]> {
  const folder = `/sys/module/${moduleName}/parameters`;
  const parameters: string[] = [];
  for (const name of yield* namesIn(folder)) {
    const value = yield* readText(`${folder}/${name}`);
    if (value) parameters.push(`${name}=${value}`);
  }
  return parameters;
}
