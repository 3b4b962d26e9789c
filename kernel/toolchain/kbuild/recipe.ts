import path from 'node:path';
import { entriesUnder } from '../../host/files.js';
import type { BuildTree } from './build-tree.js';
import { isProduct } from './file-kinds.js';
import { readList, type KbuildOutcome } from './kbuild.js';
import type { ScratchFolder } from './scratch-folder.js';

/** Stands for the scratch folder in a recipe. No command or path can hold it. */
export const ROOT = '\0';

export function withRoot(text: string, { root }: ScratchFolder): string {
  return text.replaceAll(ROOT, root);
}

export interface Compilation {
  /** Tree paths. */
  readonly source: string;
  readonly object: string;
  /** The compiler and its flags, without input and output. */
  readonly compiler: string;
}

/** The `.mod.c` file that modpost wrote, and its object. */
export interface Glue {
  readonly text: string;
  readonly object: Uint8Array;
}

/** What one run of Kbuild did to make a module, in a form that can be run again without it. */
export interface Recipe {
  /** The module's tree path, without `.ko`. */
  readonly module: string;
  readonly compilations: readonly Compilation[];
  /** Shell commands. `combine` joins the objects of a module that has several. */
  readonly combine?: string;
  readonly modpost: string;
  readonly link: string;
  readonly glueCompilation: Compilation;
  readonly glue: Glue;
  /** The other files that the commands read, by tree path. A string may hold `ROOT`. */
  readonly support: ReadonlyMap<string, string | Uint8Array>;
  readonly makefileLog?: string;
}

/** Where Kbuild records the command that made a file. */
function recordOf(target: string): string {
  return path.join(path.dirname(target), `.${path.basename(target)}.cmd`);
}

/** Whether a rule of the user's made a file, which a replay would not make again. */
function hasGeneratedFiles(tree: BuildTree, scratch: ScratchFolder): boolean {
  return entriesUnder(scratch.root + tree.folder)
    .filter(({ entry }) => !entry.isDirectory() && entry.name !== 'Kbuild')
    .map(({ file }) => scratch.withTreePaths(file))
    .some((file) => !tree.files.has(file) && !isProduct(file));
}

/** Reads the recipe from what a successful Kbuild run left. Undefined for anything unusual. */
export function readRecipe(
  tree: BuildTree,
  scratch: ScratchFolder,
  { modules: [module, ...others], makefileLog }: KbuildOutcome,
): Recipe | undefined {
  if (!module || others.length > 0 || hasGeneratedFiles(tree, scratch)) return undefined;

  const textOf = (file: string): string =>
    (scratch.read(file)?.toString() ?? '').replaceAll(scratch.root, ROOT);
  const commandOf = (target: string): string | undefined =>
    /^(?:saved)?cmd_\S+ := (.*)/
      .exec(textOf(recordOf(target)))?.[1]
      ?.replace(/\$\$|\$\(pound\)/g, (escape) => (escape === '$$' ? '$' : '#'))
      .trim();
  const compilationOf = (object: string): Compilation | undefined => {
    const source = object.replace(/o$/, 'c');
    const ending = ` -c -o ${ROOT}${object} ${ROOT}${source}`;
    const command = commandOf(object);
    if (!command?.endsWith(ending)) return undefined;
    const compiler = command
      .slice(0, -ending.length)
      .replace(/ -Wp,-MMD,\S+/, '')
      // A precompiled header needs equal macros in each scratch folder. Modules never use this one.
      .replace(`-DKBUILD_MODFILE='"${ROOT}`, `-DKBUILD_MODFILE='"`);
    return { source, object, compiler };
  };

  const objects = readList(scratch, tree, `${module}.mod`);
  const compilations = objects.flatMap((object) => compilationOf(object) ?? []);
  const isComposite = objects[0] !== `${module}.o`;
  const combine = isComposite ? commandOf(`${module}.o`) : undefined;
  const modpost = commandOf(`${tree.folder}/Module.symvers`);
  const link = commandOf(`${module}.ko`);
  const glueCompilation = compilationOf(`${module}.mod.o`);
  const glueObject = scratch.read(`${module}.mod.o`);
  if (compilations.length !== objects.length || (isComposite && !combine)) return undefined;
  if (!modpost || !link || !glueCompilation || !glueObject) return undefined;

  // Modpost finds the files to hash for `srcversion` in the objects' records.
  const lists = [`${tree.folder}/modules.order`, `${module}.mod`, ...objects.map(recordOf)];
  const support = new Map<string, string | Uint8Array>(lists.map((file) => [file, textOf(file)]));
  const common = `${tree.folder}/.module-common.o`;
  const commonObject = scratch.read(common);
  if (commonObject) support.set(common, commonObject);

  const glue = { text: textOf(glueCompilation.source), object: glueObject };
  return {
    module,
    compilations,
    combine,
    modpost,
    link,
    glueCompilation,
    glue,
    support,
    makefileLog,
  };
}
