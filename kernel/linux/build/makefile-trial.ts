/** Runs the user's Makefile as the course would: a plain `make`, then `make clean`, in a copy. */
import { readdirSync } from 'node:fs';
import path from 'node:path';
import type { MakefileTrial } from '../../driver.js';
import type { FileCache } from '../../file-cache.js';
import { keysOf } from './build-keys.js';
import type { BuildTools } from './build-tools.js';
import type { BuildTree } from './build-tree.js';
import { contentHash } from '../../content-hash.js';
import { DEVKIT_NAME, imitateCourseMachine } from './course-machine.js';
import { isMakefile } from './file-kinds.js';
import { ScratchFolder } from './scratch-folder.js';
import { isUserProgram } from './source-syntax.js';
import { TreeLocations } from './tree-locations.js';

const TIME_LIMIT_SECONDS = 120;
const LOG_LINES_SHOWN = 6;
const PASSED: MakefileTrial = {
  passed: true,
  detail: 'make built the module in another folder, and make clean removed it',
};

/** The tree without the second names that it gives to files whose own would not do. */
function asSubmitted(tree: BuildTree): BuildTree {
  const files = [...tree.files].filter(
    ([name, { origin }]) => path.basename(name) === path.basename(origin),
  );
  return { ...tree, files: new Map(files) };
}

/** An edit to the module's own code cannot break a Makefile, unless its warnings are errors. */
function cacheName(tools: BuildTools, tree: BuildTree): string | undefined {
  const keys = keysOf(tools, tree);
  if (!keys) return undefined;
  const contents = [...tree.files.values()].map(({ content }) => content);
  const dependsOnCode = contents.some((content) => content.includes('-Werror'));
  const clients = contents.filter(isUserProgram);
  const code = dependsOnCode ? [keys.module] : clients.flatMap((each) => [each, keys.headers]);
  return `${contentHash([keys.recipe, ...code])}.trial`;
}

function modulesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.isDirectory()) return modulesUnder(path.join(folder, entry.name));
    return entry.name.endsWith('.ko') ? [entry.name] : [];
  });
}

function failure(tree: BuildTree, detail: string, log = ''): MakefileTrial {
  const locations = new TreeLocations(tree);
  const lines = log.split('\n').filter((line) => line && !/(Enter|Leav)ing directory/.test(line));
  const [, missing] = /\*\*\* (\/.*): No such file or directory/.exec(log) ?? [];
  const [, line] =
    /^(?:make: \*\*\* \[)?Makefile:(\d+):/m.exec(log.split(DEVKIT_NAME).at(-1)!) ?? [];
  const cure = `. The course has its kernel tree in ./${DEVKIT_NAME} or ../${DEVKIT_NAME}`;
  return {
    passed: false,
    detail: missing ? `${detail}: there is no ${missing}${cure}` : detail,
    log: lines.slice(-LOG_LINES_SHOWN).map((each) => locations.shorten(each)),
    at: line ? locations.at(`${tree.folder}/Makefile`, Number(line)) : undefined,
  };
}

async function makeAndClean(
  tools: BuildTools,
  tree: BuildTree,
  scratch: ScratchFolder,
  signal: AbortSignal,
): Promise<MakefileTrial> {
  const cwd = scratch.root + tree.folder;
  const env = imitateCourseMachine(tools.linux, scratch, tree.folder);
  const make = async (...goals: string[]): Promise<{ failed: boolean; log: string }> => {
    const { status, stderr } = await tools.run(['make', ...goals], scratch, signal, { cwd, env });
    return { failed: status !== 0, log: scratch.withTreePaths(stderr) };
  };

  const built = await make();
  if (built.failed) return failure(tree, 'expected make to succeed, but it failed', built.log);
  if (modulesUnder(cwd).length === 0) {
    return failure(tree, 'expected make to build a .ko file, but it built none', built.log);
  }
  const cleaned = await make('clean');
  if (cleaned.failed) {
    return failure(tree, 'expected make clean to succeed, but it failed', cleaned.log);
  }
  const [left] = modulesUnder(cwd);
  return left
    ? failure(tree, `expected make clean to remove ${left}, but it is still there`)
    : PASSED;
}

/** Only for sources that are known to compile. Rejects with the signal's reason. */
export async function tryMakefile(
  tools: BuildTools,
  cache: FileCache,
  fullTree: BuildTree,
  signal: AbortSignal,
): Promise<MakefileTrial> {
  const tree = asSubmitted(fullTree);
  if (![...tree.files.keys()].some(isMakefile)) {
    return failure(tree, 'expected a Makefile, but the folder has none');
  }
  const name = cacheName(tools, fullTree);
  if (name && cache.get(name)) return PASSED;

  const scratch = new ScratchFolder(tree);
  const timeout = AbortSignal.timeout(TIME_LIMIT_SECONDS * 1000);
  try {
    const trial = await makeAndClean(tools, tree, scratch, AbortSignal.any([signal, timeout]));
    if (name && trial.passed) await cache.put(name, true);
    return trial;
  } catch (error) {
    if (error !== timeout.reason) throw error;
    return failure(tree, `expected make to end, but it still ran after ${TIME_LIMIT_SECONDS} s`);
  } finally {
    await scratch.remove();
  }
}
