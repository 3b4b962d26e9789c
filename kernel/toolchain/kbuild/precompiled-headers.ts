import { copyFile } from 'node:fs/promises';
import path from 'node:path';
import { contentHash, type FileCache } from '../../host/cache.js';
import { shellQuote } from '../../host/run-tool.js';
import { localIncludes, type BuildKeys } from './build-keys.js';
import { pathFlags, type BuildTools } from './build-tools.js';
import type { BuildTree } from './build-tree.js';
import { splitPreamble, type SplitSource } from './preamble.js';
import { ROOT, withRoot, type Compilation } from './recipe.js';
import { inScratchFolder } from './scratch-folder.js';

interface HeaderRecord {
  /** The scratch folder that the header was made in, whose name and paths it keeps. */
  readonly root: string;
  readonly registerClaims: string;
}
const fileOf = ({ root }: HeaderRecord): string => `${path.basename(root)}.h.gch`;

/** A source file whose preamble is ready, and how to compile the rest. */
export interface PrecompiledSource extends Pick<HeaderRecord, 'root'> {
  /** To write into the scratch folder, by tree path. One takes the place of the source file. */
  readonly files: ReadonlyMap<string, string | Buffer>;
  /** The compiler and flags to use in place of the usual ones. */
  readonly compiler: string;
  /** Removes the header, for when the compiler does not accept it. */
  discard(): Promise<void>;
}

/** Most of a small driver's compile time goes into the kernel's headers. This does that part once. */
export class PrecompiledHeaders {
  /** Preambles that the cache cannot take, or whose errors and warnings must stay in view. */
  private readonly skipped = new Set<string>();

  constructor(
    private readonly tools: BuildTools,
    private readonly cache: FileCache,
  ) {}

  find(tree: BuildTree, keys: BuildKeys, compilation: Compilation): PrecompiledSource | undefined {
    const split = this.split(tree, keys, compilation);
    const record = split && this.cache.get<HeaderRecord>(split.name);
    const file = record && this.cache.use(fileOf(record));
    if (!split || !record || !file) return undefined;
    const registers = `${compilation.object}.registers.h`;
    const files = new Map<string, string | Buffer>([
      [compilation.source, split.body],
      [registers, record.registerClaims],
    ]);
    // It must be the first thing included, and it holds Kbuild's own `-include` files.
    const compiler = [
      compilation.compiler.replace(/ -include \S+/g, ''),
      `-include ${shellQuote(file.replace(/\.gch$/, ''))}`,
      `-include ${ROOT}${registers}`,
      pathFlags(record.root, tree.folder),
    ].join(' ');
    const discard = (): Promise<void> => this.cache.remove(fileOf(record));
    return { root: record.root, files, compiler, discard };
  }

  /** Makes the header unless it is there, at a priority that lets builds and the guest go first. */
  async prepare(
    tree: BuildTree,
    keys: BuildKeys,
    compilation: Compilation,
    signal: AbortSignal,
  ): Promise<void> {
    const split = this.split(tree, keys, compilation);
    if (!split || this.skipped.has(split.name) || this.find(tree, keys, compilation)) return;

    await inScratchFolder(tree, async (scratch) => {
      scratch.write(compilation.source, split.preamble);
      const source = scratch.root + compilation.source;
      const output = `${source}.gch`;
      const compiler = `${withRoot(compilation.compiler, scratch)} -x c-header ${source}`;
      const command = `${compiler} -o ${output} && ${compiler} -E`;
      const made = await this.tools.run(['nice', 'sh', '-c', command], scratch, signal);
      if (made.status !== 0 || made.stderr !== '') return void this.skipped.add(split.name);
      const record = { root: scratch.root, registerClaims: registerClaimsFor(made.stdout) };
      await this.cache.putFile(fileOf(record), (file) => copyFile(output, file));
      await this.cache.put(split.name, record);
      if (!this.find(tree, keys, compilation)) this.skipped.add(split.name);
    });
  }

  private split(
    tree: BuildTree,
    keys: BuildKeys,
    { source, compiler }: Compilation,
  ): (SplitSource & { readonly name: string }) | undefined {
    const split = splitPreamble(tree.files.get(source)?.content ?? Buffer.alloc(0));
    if (!split) return undefined;
    // A local header can also come in through a macro, or through `-include` in the Makefile.
    const readsLocalFiles =
      localIncludes(tree, split.preamble).length > 0 ||
      /#\s*include\s+\w/.test(split.preamble.toString()) ||
      new RegExp(` -include \\W*${ROOT}`).test(compiler);
    const headers = readsLocalFiles ? keys.headers : '';
    const key = contentHash([keys.tools, compiler, source, split.preamble, headers]);
    return { ...split, name: `${key}.header` };
  }
}

/** A register variable inside a function is indented, so this does not match it. */
const GLOBAL_REGISTER = /^register\b.*\b(?:asm|__asm__)\s*\(\s*"(\w+)"\s*\)/gm;

/**
 * C that claims the same registers as the global register variables in some preprocessed C.
 *
 * GCC does not save such claims in a precompiled header, and the kernel keeps `current` in `tp`.
 * Unless they are made again, instructions come out in another order. It takes new variables to do
 * so, which show in the debug information and nowhere else.
 */
function registerClaimsFor(preprocessed: string): string {
  const claims = [...preprocessed.matchAll(GLOBAL_REGISTER)].map(
    ([, register]) => `register long __precompiled_${register} __asm__("${register}");\n`,
  );
  // A compiler that did save the claims would warn about the second ones, but not in such a header.
  return `#pragma GCC system_header\n${claims.join('')}`;
}
