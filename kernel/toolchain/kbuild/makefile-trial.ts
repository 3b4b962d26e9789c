/** Runs the user's Makefile as the course would: a plain `make`, then `make clean`, in a copy. */
import path from 'node:path';
import type { MakefileTrial } from '../../guest/driver.js';
import { contentHash, type FileCache } from '../../host/cache.js';
import { entriesUnder } from '../../host/files.js';
import { DEFAULT_LIMITS, LimitError, withTimeLimit } from '../../host/sandbox/limits.js';
import { isUtf16 } from '../../host/source-text.js';
import { keysOf } from './build-keys.js';
import type { BuildTools } from './build-tools.js';
import { layOutAsSubmitted, layOutTree, type SourceTree, type TreeFile } from './build-tree.js';
import { DEVKIT_NAME, imitateCourseMachine, inMakefilesTerms } from './course-machine.js';
import type { DriverSources } from './driver-sources.js';
import { isCFile, isCode, isMakefile } from './file-kinds.js';
import { inScratchFolder, type ScratchFolder } from './scratch-folder.js';
import { isUserProgram } from './source-syntax.js';
import { TreeLocations } from './tree-locations.js';

const LOG_LINES_SHOWN = 6;
const PASSED: MakefileTrial = {
  passed: true,
  detail: 'make built the module in another folder, and make clean removed it',
};
/** The grader's machine lacks the sandbox, which is no fault of the author's. */
const NOT_TRIED: MakefileTrial = {
  passed: true,
  detail: 'it compiles with our Makefile; its own was not tried, as there is no sandbox',
};

const STUB = Buffer.from('#include <linux/module.h>\nMODULE_LICENSE("GPL");\n');

/** Lets a Makefile be tried while the module's code does not compile. */
export function withStubbedCode(sources: DriverSources): DriverSources {
  const isModuleCode = (file: string): boolean =>
    isCFile(file) && !isUserProgram(sources.files.get(file)!);
  const stubbed = (files: DriverSources['files']): DriverSources['files'] =>
    new Map([...files].map(([file, content]) => [file, isModuleCode(file) ? STUB : content]));
  return { ...sources, files: stubbed(sources.files), stored: stubbed(sources.stored) };
}

export function nameProblem(file: string): string | undefined {
  const name = path.basename(file);
  if (name.endsWith('.C')) return `Kbuild has no rule for "${name}"; rename it to end in .c`;
  return name.endsWith('.h') && name.includes(' ')
    ? `Kbuild cannot handle the space in the name "${name}"; rename it`
    : undefined;
}

/** What is wrong with a file that our own builds correct, but the course's tools do not. */
function fileProblem({ content, origin }: TreeFile): string | undefined {
  const name = path.basename(origin);
  if (!isCode(name) && !isMakefile(name)) return undefined;
  if (isUtf16(content))
    return `${name} is in UTF-16, which the tools cannot read; save it as UTF-8`;
  if (isMakefile(name) && /\r(?!\n)/.test(content.toString('latin1'))) {
    return `${name} has lines that end in CR alone, which make cannot read; save it with LF`;
  }
  return isUserProgram(content) ? undefined : nameProblem(name);
}

/**
 * An edit to the module's own code cannot break a Makefile, unless its warnings are errors. But
 * the pass of one submission must say nothing about another.
 */
function cacheName(tools: BuildTools, sources: DriverSources): string | undefined {
  const keys = keysOf(tools, layOutTree(sources));
  if (!keys) return undefined;
  const contents = [...sources.files.values()];
  const dependsOnCode = tools.isolation || contents.some((content) => content.includes('-Werror'));
  const clients = contents.filter(isUserProgram);
  const code = dependsOnCode ? [keys.module] : clients.flatMap((each) => [each, keys.headers]);
  return `${contentHash([keys.recipe, path.relative(sources.folder, sources.main), ...code])}.trial`;
}

function modulesUnder(folder: string): string[] {
  return entriesUnder(folder)
    .filter(({ file, entry }) => file.endsWith('.ko') && !entry.isDirectory())
    .map(({ entry }) => entry.name);
}

function failure(tree: SourceTree, detail: string, log = ''): MakefileTrial {
  const locations = new TreeLocations(tree);
  const lines = log.split('\n').filter((line) => line && !/(Enter|Leav)ing directory/.test(line));
  const [, missing] = /\*\*\* (\/.*): No such file or directory/.exec(log) ?? [];
  const [, makefile, line] =
    /^(?:make: \*\*\* \[)?(\w*[Mm]akefile):(\d+):/m.exec(log.split(DEVKIT_NAME).at(-1)!) ?? [];
  const cause = missing
    ? `there is no ${missing}. The course has its kernel tree in ./${DEVKIT_NAME} or ../${DEVKIT_NAME}`
    : log && [...tree.files.values()].map(fileProblem).find(Boolean);
  return {
    passed: false,
    detail: cause ? `${detail}: ${cause}` : detail,
    log: lines.slice(-LOG_LINES_SHOWN).map((each) => locations.shorten(each)),
    at: line ? locations.at(`${tree.folder}/${makefile}`, Number(line)) : undefined,
  };
}

async function makeAndClean(
  tools: BuildTools,
  tree: SourceTree,
  scratch: ScratchFolder,
  signal: AbortSignal,
): Promise<MakefileTrial> {
  const cwd = scratch.root + tree.folder;
  const env = imitateCourseMachine(tools, scratch, tree.folder);
  const make = async (...goals: string[]): Promise<{ failed: boolean; log: string }> => {
    const { status, stderr } = await tools.run(['make', ...goals], scratch, signal, { cwd, env });
    return { failed: status !== 0, log: inMakefilesTerms(scratch.logOf(stderr)) };
  };

  const built = await make();
  if (built.failed) return failure(tree, 'expected make to succeed, but it failed', built.log);
  // The search starts at the root, since make may have put a link in place of its folder.
  if (modulesUnder(scratch.root).length === 0) {
    return failure(tree, 'expected make to build a .ko file, but it built none', built.log);
  }
  const cleaned = await make('clean');
  if (cleaned.failed) {
    return failure(tree, 'expected make clean to succeed, but it failed', cleaned.log);
  }
  const [left] = modulesUnder(scratch.root);
  return left
    ? failure(tree, `expected make clean to remove ${left}, but it is still there`)
    : PASSED;
}

/** Only for sources that are known to compile. Rejects with the signal's reason. */
export async function tryMakefile(
  tools: BuildTools,
  cache: FileCache,
  sources: DriverSources,
  signal: AbortSignal,
): Promise<MakefileTrial> {
  const tree = layOutAsSubmitted(sources);
  if (!tree) {
    const hasKbuild = [...sources.files.keys()].some((file) => path.basename(file) === 'Kbuild');
    const found = hasKbuild ? 'only a Kbuild file, which a plain make does not read' : 'none';
    return { passed: false, detail: `expected a Makefile, but the folder has ${found}` };
  }
  if (tools.isolation === 'own-makefile') return NOT_TRIED;
  const name = [...tree.files.values()].some(fileProblem) ? undefined : cacheName(tools, sources);
  if (name && cache.get(name)) return PASSED;

  try {
    // The user's own Makefile needs a time limit too, since it may start QEMU or wait for input.
    const trial = await withTimeLimit(DEFAULT_LIMITS, signal, (stop) =>
      tools.withIntactTree((intact) =>
        inScratchFolder(tree, (scratch) => makeAndClean(intact, tree, scratch, stop)),
      ),
    );
    if (name && trial.passed) await cache.put(name, true);
    return trial;
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    const timedOut = error.limit === 'seconds';
    return { ...failure(tree, `expected make to end, but ${error.message}`), timedOut };
  }
}
