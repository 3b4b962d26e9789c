import path from 'node:path';
import type { DriverSources } from './driver-sources.js';
import { isCode, isMakefile, isProduct, MAKEFILE_NAMES } from './file-kinds.js';
import { guessUnits, ownKbuildFor } from './own-kbuild.js';
import type { Sanitizing } from './sanitizer.js';
import { makefileCode } from './source-syntax.js';

export interface TreeFile {
  /** What the tools are given. */
  readonly content: Buffer;
  /** What messages quote. It has the same lines and columns. */
  readonly shown: Buffer;
  /** The user's own file. */
  readonly origin: string;
}

/**
 * Sources laid out for a scratch folder. A tree path such as `/driver/kfetch_mod.c` is relative to
 * that folder, and is also the file's name in the debug information. Nothing in it tells where the
 * user's folder is, so equal sources give equal modules.
 */
export interface SourceTree {
  readonly files: ReadonlyMap<string, TreeFile>;
  /** Where make works. */
  readonly folder: string;
  readonly main: string;
}

/** The sources under names that Kbuild accepts. `folder` is its `M=`. */
export interface BuildTree extends SourceTree {
  /** The user's Makefile or Kbuild file, if they have one that declares a module. */
  readonly makefile?: string;
  /** A Kbuild file for when they have none that works. */
  readonly ownKbuild: string;
  /** See `BuildOptions`. */
  readonly silentDebug?: boolean;
  readonly sanitizing?: Sanitizing;
}

/** What make, the shell or Kbuild's lists of dependencies would misread in a name. */
const UNSAFE_CHARACTERS = /[^\w./+\-\x80-\uffff]/g;
const QUOTED_INCLUDE = /(#[ \t]*include[ \t]*")([^"/\n][^"\n]{0,255})(?=")/g;

/** Replaces unsafe characters and keeps the length: `my logo.h` is `my+logo.h`. */
function sanitised(name: string): string {
  return name.replace(UNSAFE_CHARACTERS, '+');
}

/** The code with sanitised names in its includes of the user's own files. */
function withSanitisedIncludes(content: Buffer, { files }: DriverSources): Buffer {
  const isUsers = (name: string): boolean =>
    [...files.keys()].some((file) => path.basename(file) === path.basename(name));
  const text = content.toString('latin1');
  const changed = text.replace(QUOTED_INCLUDE, (all, start: string, name: string) =>
    name !== sanitised(name) && isUsers(Buffer.from(name, 'latin1').toString())
      ? start + sanitised(name)
      : all,
  );
  return changed === text ? content : Buffer.from(changed, 'latin1');
}

/** The files of these names in the main file's folder and above it, nearest first. */
function filesAbove({ files, main }: DriverSources, names: readonly string[]): string[] {
  const candidates: string[] = [];
  for (let folder = main; folder !== path.dirname(folder);) {
    folder = path.dirname(folder);
    candidates.push(...names.map((name) => path.join(folder, name)));
  }
  return candidates.filter((file) => files.has(file));
}

/** Gives tree paths in which `home` lies deep enough for files reached through `../` to stay inside. */
function treePathsAround(home: string, { files }: DriverSources): (file: string) => string {
  const levelsUp = [...files.keys()].map(
    (file) => path.relative(home, file).split(path.sep).lastIndexOf('..') + 1,
  );
  const folder = '/driver'.repeat(Math.max(0, ...levelsUp) + 1);
  return (file) => path.join(folder, path.relative(home, file));
}

/** A name that make, the shell and the module loader all take: `kfetch (1).c` is `kfetch_1`. */
function plainStem(file: string): string {
  const words = path.parse(file).name.match(/\w[\w-]*/g) ?? ['driver'];
  return words.join('_').slice(0, 40);
}

export function layOutTree(sources: DriverSources): BuildTree {
  const userMakefile = filesAbove(sources, MAKEFILE_NAMES).find((file) =>
    /\bobj-|^[ \t]*-?include\s/m.test(makefileCode(sources.files.get(file)!)),
  );
  const home = path.dirname(userMakefile ?? sources.main);
  const treePath = treePathsAround(home, sources);
  const folder = treePath(home);

  const files = new Map<string, TreeFile>();
  const add = (name: string, origin: string): string => {
    const shown = sources.files.get(origin)!;
    files.set(name, {
      content: isCode(origin) ? withSanitisedIncludes(shown, sources) : shown,
      shown,
      origin,
    });
    return name;
  };
  for (const file of sources.files.keys()) add(sanitised(treePath(file)), file);
  for (const file of sources.files.keys()) add(treePath(file), file);

  const stems = guessUnits(sources).map((unit) => {
    let stem = path.join(sanitised(path.dirname(treePath(unit))), plainStem(unit));
    while ((files.get(`${stem}.c`)?.origin ?? unit) !== unit) stem += '_';
    add(`${stem}.c`, unit);
    return path.relative(folder, stem);
  });

  // Kbuild knows only two of the names that a Makefile can have.
  const makefileName = userMakefile?.endsWith('/Kbuild') ? 'Kbuild' : 'Makefile';
  const makefile = userMakefile && add(path.join(folder, makefileName), userMakefile);
  const ownKbuild = ownKbuildFor(stems, userMakefile ? sources.files.get(userMakefile) : undefined);
  return { files, folder, main: sanitised(treePath(sources.main)), makefile, ownKbuild };
}

/**
 * The tree with nothing left that make would run or the compiler would load as its own: no Makefile,
 * no record of a command, no precompiled header, and no name that means something to make.
 */
export function withoutMakefiles(tree: BuildTree): BuildTree {
  const isInert = ([name, { content }]: [string, TreeFile]): boolean =>
    !isMakefile(name) && !isProduct(name) && name === sanitised(name) && !content.includes(0);
  const files = [...tree.files].filter((file) => file[0] === tree.main || isInert(file));
  return { ...tree, files: new Map(files), makefile: undefined };
}

/** The files as they are stored, around the Makefile in which a plain `make` would begin. */
export function layOutAsSubmitted(sources: DriverSources): SourceTree | undefined {
  const names = MAKEFILE_NAMES.filter((name) => name !== 'Kbuild');
  const makefile = filesAbove(sources, names).findLast(
    (file) => path.dirname(file).length >= sources.folder.length,
  );
  if (!makefile) return undefined;
  const home = path.dirname(makefile);
  const treePath = treePathsAround(home, sources);
  const files = [...sources.files].map(
    ([origin, shown]) =>
      [treePath(origin), { content: sources.stored.get(origin)!, shown, origin }] as const,
  );
  return { files: new Map(files), folder: treePath(home), main: treePath(sources.main) };
}
