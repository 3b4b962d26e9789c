/** The Kbuild file for a driver whose own is missing, does not work, or may not be run. */
import path from 'node:path';
import { namedInMakefiles, type DriverSources } from './driver-sources.js';
import { isCFile } from './file-kinds.js';
import {
  hasModuleEntry,
  includesOf,
  isUserProgram,
  makefileCode,
  makefileWords,
} from './source-syntax.js';

/** Flags that are plain text, and make the compiler neither run nor write anything. */
const PLAIN_FLAG = /^(-[DU]\w+(=[\w.-]+)?|-std=\w+|-Wno-[\w=-]+)$/;
const INCLUDE_FOLDER = /^-I(\w|\.\.?\/)[\w./-]*$/;

/**
 * The main file, and the kernel code that lies beside it or that a Makefile names, unless that is
 * included or is a module of its own.
 */
export function guessUnits(sources: DriverSources): string[] {
  const { files, main } = sources;
  const includes = [...files.values()].flatMap(includesOf);
  const isNamed = namedInMakefiles(sources);
  const isPart = (file: string, content: Buffer): boolean =>
    // Beside a `.c` file, a `.C` file is more likely C++.
    (file.endsWith('.c') || (isCFile(file) && (main.endsWith('.C') || isNamed(file)))) &&
    !(file.endsWith('.C') && files.has(file.replace(/C$/, 'c'))) &&
    file !== main &&
    (path.dirname(file) === path.dirname(main) || isNamed(file)) &&
    !hasModuleEntry(content) &&
    !isUserProgram(content) &&
    !includes.some(({ name }) => path.basename(name) === path.basename(file)) &&
    includesOf(content).some(({ name, quoted }) => quoted || name.startsWith('linux/')) &&
    !includesOf(content).some(({ name }) => /^(std(io|lib)|unistd)\.h$/.test(name));
  const parts = [...files].filter((entry) => isPart(...entry)).map(([file]) => file);
  // Of files with one name, the nearest is the part and the others are old copies.
  const nearestFirst = [main, ...parts.sort((a, b) => a.length - b.length)];
  return nearestFirst.filter(
    (file) => file === nearestFirst.find((each) => path.basename(each) === path.basename(file)),
  );
}

/** What can be read of a Makefile's flags without running it. */
function flagsOf(makefile: Buffer): string[] {
  const assignments = makefileCode(makefile)
    .replaceAll('\\\n', ' ')
    .match(/^[ \t]*(ccflags-y|EXTRA_CFLAGS)\b.*/gm);
  const text = assignments?.join(' ') ?? '';
  const folders = makefileWords(Buffer.from(text)).filter((word) => INCLUDE_FOLDER.test(word));
  return [
    ...text.split(/\s+|[:+]=/).filter((word) => PLAIN_FLAG.test(word)),
    ...folders.map((word) => word.replace('-I', '-I$(src)/')),
  ];
}

/** `stems` are the units' paths without `.c`, the main one first. */
export function ownKbuildFor(stems: readonly string[], usersMakefile?: Buffer): string {
  const objects = stems.map((stem) => `${stem}.o`).join(' ');
  // Kbuild does not let a module of several files have the name of one of them.
  const name = `${path.basename(stems[0]!)}_module`;
  const module = stems.length > 1 ? `${name}.o\n${name}-y := ${objects}` : objects;
  const flags = ['-I$(src)', '-I$(src)/include', ...(usersMakefile ? flagsOf(usersMakefile) : [])];
  return `obj-m := ${module}\nccflags-y := ${flags.join(' ')}\n`;
}
