/** Runs the cases of `cases.c`, whose comments give what must be reported. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type Fault, lineOf } from '../../../../../kernel/guest/fault.js';
import type { Guest } from '../../../../../kernel/guest/index.js';
import { O_RDWR } from '../../../../../kernel/user/abi.js';
import { read, withFile, write } from '../../../../../kernel/user/system-calls.js';

export const CASES_FILE = fileURLToPath(new URL('cases.c', import.meta.url));
const source = readFileSync(CASES_FILE, 'utf8');

export const CASES = [...source.matchAll(/^\tCASE\((\w+)\)/gm)]
  .map(([, name]) => name!)
  .concat('cases_read');

/** Each report as `line: message`. */
export function expectedOf(name: string, isPrebuilt = false): string[] {
  const lines = source.split('\n');
  const start = lines.findIndex((line) => line.startsWith('static') && line.includes(` ${name}(`));
  return lines.slice(start, lines.indexOf('}', start)).flatMap((line, index) => {
    const [, alsoPrebuilt, message] = /; \/\* (also prebuilt: )?(.*) \*\/$/.exec(line) ?? [];
    return message && (alsoPrebuilt || !isPrebuilt) ? `${start + index + 1}: ${message}` : [];
  });
}

export const summaryOf = (fault: Fault): string => `${lineOf(fault)?.line}: ${fault.message}`;

export async function runCase(guest: Guest, name: string): Promise<Fault[]> {
  const faults: Fault[] = [];
  const stop = guest.onFault((fault) => faults.push(fault));
  await guest
    .run(
      withFile('/dev/cases', O_RDWR, function* (fd) {
        if (name !== 'cases_read') yield* write(fd, name.padEnd(1024, '\0'));
        else for (const size of [32, 1, 2]) yield* read(fd, size);
      }),
    )
    .finally(stop);
  return faults;
}
