import path from 'node:path';
import type { DriverSources } from './driver-sources.js';
import { MAKEFILE_NAMES } from './file-kinds.js';
import { hasModuleEntry, includesOf, isUserProgram, makefileCode } from './source-syntax.js';

export interface TreeFile {
  readonly content: Buffer;
  /** The user's own file. */
  readonly origin: string;
}

/**
 * The sources, laid out under names that Kbuild accepts. A tree path such as `/driver/kfetch_mod.c`
 * is relative to the scratch folder, and is also the file's name in the debug information. Nothing
 * in it tells where the user's folder is, so equal sources give equal modules.
 */
export interface BuildTree {
  readonly files: ReadonlyMap<string, TreeFile>;
  /** Kbuild's `M=`. */
  readonly folder: string;
  readonly main: string;
  /** The user's Makefile or Kbuild file, if they have one that declares a module. */
  readonly makefile?: string;
  /** A Kbuild file for when they have none that works. */
  readonly ownKbuild: string;
}

/** The nearest Makefile above the main file that declares a module. */
function findMakefile({ files, main }: DriverSources): string | undefined {
  for (let folder = main; folder !== path.dirname(folder);) {
    folder = path.dirname(folder);
    const found = MAKEFILE_NAMES.map((name) => path.join(folder, name)).find((file) => {
      const content = files.get(file);
      return content && /\bobj-|^\s*-?include\s/m.test(makefileCode(content));
    });
    if (found) return found;
  }
  return undefined;
}

/** The main file and the kernel code beside it that is neither included nor a module of its own. */
function guessUnits({ files, main }: DriverSources): string[] {
  const includes = [...files.values()].flatMap(includesOf);
  const isPart = (file: string, content: Buffer): boolean =>
    file.endsWith('.c') &&
    file !== main &&
    path.dirname(file) === path.dirname(main) &&
    !hasModuleEntry(content) &&
    !isUserProgram(content) &&
    !includes.some(({ name }) => path.basename(name) === path.basename(file)) &&
    includesOf(content).some(({ name, quoted }) => quoted || name.startsWith('linux/')) &&
    !includesOf(content).some(({ name }) => /^(std(io|lib)|unistd)\.h$/.test(name));
  return [main, ...[...files].filter((entry) => isPart(...entry)).map(([file]) => file)];
}

/** A name that make, the shell and the module loader all take: `kfetch (1).c` is `kfetch_1`. */
function plainStem(file: string): string {
  const words = path.basename(file, '.c').match(/\w[\w-]*/g) ?? ['driver'];
  return words.join('_').slice(0, 40);
}

function ownKbuildFor(stems: readonly string[]): string {
  const objects = stems.map((stem) => `${stem}.o`).join(' ');
  // Kbuild does not let a module of several files have the name of one of them.
  const name = `${path.basename(stems[0]!)}_module`;
  const module = stems.length > 1 ? `${name}.o\n${name}-y := ${objects}` : objects;
  return `obj-m := ${module}\nccflags-y := -I$(src) -I$(src)/include\n`;
}

export function layOutTree(sources: DriverSources): BuildTree {
  const userMakefile = findMakefile(sources);
  const home = path.dirname(userMakefile ?? sources.main);
  // The module's folder lies deep enough for files that are reached through `../` to stay inside.
  const levelsUp = [...sources.files.keys()].map(
    (file) => path.relative(home, file).split(path.sep).lastIndexOf('..') + 1,
  );
  const folder = '/driver'.repeat(Math.max(0, ...levelsUp) + 1);
  const treePath = (file: string): string => path.join(folder, path.relative(home, file));

  const files = new Map<string, TreeFile>();
  const add = (name: string, origin: string): string => {
    files.set(name, { content: sources.files.get(origin)!, origin });
    return name;
  };
  for (const file of sources.files.keys()) add(treePath(file), file);

  const stems = guessUnits(sources).map((unit) => {
    let stem = path.join(path.dirname(treePath(unit)), plainStem(unit));
    while ((files.get(`${stem}.c`)?.origin ?? unit) !== unit) stem += '_';
    add(`${stem}.c`, unit);
    return path.relative(folder, stem);
  });

  // Kbuild knows only two of the names that a Makefile can have.
  const makefileName = userMakefile?.endsWith('/Kbuild') ? 'Kbuild' : 'Makefile';
  const makefile = userMakefile && add(path.join(folder, makefileName), userMakefile);
  return { files, folder, main: treePath(sources.main), makefile, ownKbuild: ownKbuildFor(stems) };
}
