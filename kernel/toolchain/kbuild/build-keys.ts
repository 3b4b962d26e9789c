import path from 'node:path';
import { contentHash } from '../../host/cache.js';
import type { BuildTools } from './build-tools.js';
import type { BuildTree } from './build-tree.js';
import { isCFile, isCode, isMakefile } from './file-kinds.js';
import { COMPILER_FLAGS, OVERRIDDEN } from './kbuild.js';
import { sanitizerFlags } from './sanitizer.js';
import { includesOf, makefileCode, makefileWords, type Include } from './source-syntax.js';

/** Raise this when what is cached changes its shape or its meaning. */
const FORMAT = 5;

/** A Makefile's ways to bring in something that is not in the tree. */
const REACHES_OUTSIDE =
  /\$[({]shell\s+(?!(pwd|uname|nproc|dirname|realpath|which)\b)|^[ \t]*\w+[ \t]*!=|(-I|\binclude\s)\s*(\/|\$[({]HOME)|KBUILD_EXTRA_SYMBOLS/m;

/** The includes of a text that may name a file of the tree. */
export function localIncludes(tree: BuildTree, content: Buffer): Include[] {
  const files = [...tree.files.keys()];
  return includesOf(content).filter(
    ({ name, quoted }) => quoted || files.some((file) => file.endsWith(`/${path.normalize(name)}`)),
  );
}

/** Each key is a hash of everything that one stage of a build depends on. */
export interface BuildKeys {
  /** For the kernel, the compiler and our own flags. */
  readonly tools: string;
  /** For the finished module. */
  readonly module: string;
  /** For Kbuild's commands, which no edit inside a C file changes, save a new local include. */
  readonly recipe: string;
  /** For the files that a compilation may include. */
  readonly headers: string;
}

/** Undefined if the build depends on files outside the tree, so that nothing may be reused. */
export function keysOf(tools: BuildTools, tree: BuildTree): BuildKeys | undefined {
  const files = [...tree.files].map(([name, { content }]) => ({ name, content }));
  const makefiles = files.filter(({ name }) => isMakefile(name));
  const code = files.filter(({ name }) => isCode(name));
  const includes = code.map(({ content }) => localIncludes(tree, content).map(({ name }) => name));
  if (makefiles.some(({ content }) => REACHES_OUTSIDE.test(makefileCode(content))))
    return undefined;
  if (includes.flat().some((name) => path.isAbsolute(name))) return undefined;

  const environment = makefiles
    .flatMap(({ content }) => makefileWords(content))
    .filter((word) => Object.hasOwn(process.env, word) && !OVERRIDDEN.some((it) => it === word))
    .map((word) => `${word}=${process.env[word]}`);
  const shape = [tree.main, tree.ownKbuild, [...tree.files.keys()], includes, environment];
  const hashOf = (some: typeof files): string =>
    contentHash(some.flatMap(({ name, content }) => [name, content]));
  const toolsKey = contentHash([`${FORMAT}`, COMPILER_FLAGS, tools.identity]);
  const recipe = contentHash([
    toolsKey,
    JSON.stringify(shape),
    tree.silentDebug ? 'silent' : 'debug',
    ...(tree.sanitizing ? [sanitizerFlags(tree.sanitizing)] : []),
    hashOf(files.filter(({ name }) => !isCode(name))),
  ]);

  const directives = code.flatMap(({ content }) => content.toString().match(/^[ \t]*#.*/gm) ?? []);
  const mayBeIncluded = ({ name }: { name: string }): boolean =>
    !isCFile(name) || directives.some((line) => line.includes(path.basename(name)));
  return {
    tools: toolsKey,
    recipe,
    module: contentHash([recipe, hashOf(code)]),
    headers: hashOf(files.filter(mayBeIncluded)),
  };
}
