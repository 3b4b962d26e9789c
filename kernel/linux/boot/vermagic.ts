/** The string by which a kernel refuses modules that were built for another. */
import { readFileSync } from 'node:fs';
import path from 'node:path';

const BANNER = 'Linux version ';
const LONGEST = 256;
/** A damaged file could repeat a text for ever. */
const MAX_CANDIDATES = 1000;
const VERMAGIC = /^\S+ (SMP )?(preempt(_rt)? )?(mod_unload )?(modversions )?riscv\w*(?=\0)/;

/** The first match of a pattern at a place where the text occurs. */
function matchAt(image: Buffer, text: string, pattern: RegExp): RegExpExecArray | undefined {
  let at = -1;
  for (let tries = 0; tries < MAX_CANDIDATES; tries++) {
    at = image.indexOf(text, at + 1, 'latin1');
    if (at < 0) return undefined;
    const match = pattern.exec(image.toString('latin1', at, at + LONGEST));
    if (match) return match;
  }
  return undefined;
}

export const releaseOfImage = (image: Buffer): string | undefined =>
  matchAt(image, BANNER, /^Linux version (\d[!-~]*) \(/)?.[1];

/** A kernel that cannot load modules has none. */
export const vermagicOfImage = (image: Buffer, release: string): string | undefined =>
  matchAt(image, `${release} `, VERMAGIC)?.[0];

/** What a prepared tree stamps on modules, as `include/linux/vermagic.h` works it out. */
export function vermagicOfDevkit(kdir: string, release: string): string {
  const header = readFileSync(path.join(kdir, 'include/generated/autoconf.h'), 'utf8');
  const words = {
    SMP: 'SMP',
    PREEMPT_BUILD: 'preempt',
    MODULE_UNLOAD: 'mod_unload',
    MODVERSIONS: 'modversions',
  };
  const present = Object.entries(words).flatMap(([option, word]) =>
    header.includes(`#define CONFIG_${option} 1`) ? word : [],
  );
  return [release, ...present, 'riscv'].join(' ');
}

/** With `modversions` the kernel compares each symbol's checksum, and not the release. */
export function vermagicsAgree(ofKernel: string, ofModule: string): boolean {
  const compared = (vermagic: string): string =>
    ofKernel.includes(' modversions ') ? vermagic.replace(/^\S+/, '') : vermagic;
  return compared(ofKernel) === compared(ofModule);
}

/** Lines that put the strings one above the other. */
export function vermagicLines(byOwner: Readonly<Record<string, string>>): string[] {
  const width = Math.max(...Object.keys(byOwner).map(({ length }) => length)) + 1;
  return Object.entries(byOwner).map(([owner, text]) => `  ${`${owner}:`.padEnd(width)} ${text}`);
}
