import os from 'node:os';
import { contentHash } from '../../host/cache.js';
import type { BuildKeys } from './build-keys.js';
import type { BuildTools } from './build-tools.js';
import type { BuildTree } from './build-tree.js';
import type { BuildOutcome } from './kbuild.js';
import type { PrecompiledHeaders } from './precompiled-headers.js';
import { withRoot, type Compilation, type Glue, type Recipe } from './recipe.js';
import type { ScratchFolder } from './scratch-folder.js';

/** One replay's inputs. */
interface ReplayJob {
  readonly tree: BuildTree;
  readonly keys: BuildKeys;
  readonly scratch: ScratchFolder;
  readonly signal?: AbortSignal;
}

interface RunResult {
  readonly ok: boolean;
  readonly log: string;
}

/** A failure that is plainly the sources'. After any other, only Kbuild can tell what is wrong. */
const SOURCE_ERROR =
  /:\d+: (fatal )?error: (?!.*(precompiled|PCH))|:\d+: Error: |multiple definition|^ERROR: modpost:/m;

const SRCVERSION = /(?<=^MODULE_INFO\(srcversion, ")\w+/m;

/**
 * The object of a `.mod.c` that differs from the known one in `srcversion` alone. That is a hash of
 * the sources, of fixed length, which a module with `MODULE_VERSION` has in one string.
 */
function withNewSrcversion(known: Glue, text: string): Buffer | undefined {
  const [before, after] = [SRCVERSION.exec(known.text)?.[0], SRCVERSION.exec(text)?.[0]];
  if (!before || before.length !== after?.length) return undefined;
  const object = Buffer.from(known.object);
  const at = object.indexOf(before);
  const isOnlyChange = known.text.replace(SRCVERSION, after) === text;
  if (!isOnlyChange || at < 0 || at !== object.lastIndexOf(before)) return undefined;
  object.write(after, at);
  return object;
}

/** Runs a recipe's commands on new sources, leaving out those whose result is known. */
export class Replayer {
  private glue: Glue;
  /** The last good result of each compilation, by the hash of its inputs. */
  private readonly objects = new Map<Compilation, RunResult & { key: string; bytes: Buffer }>();

  constructor(
    private readonly tools: BuildTools,
    private readonly headers: PrecompiledHeaders,
    readonly recipe: Recipe,
  ) {
    this.glue = recipe.glue;
  }

  /** Undefined if something failed that Kbuild might not fail at. */
  async build(job: ReplayJob): Promise<BuildOutcome | undefined> {
    const { recipe } = this;
    const results = await this.compileAll(job);
    if (results.every(({ ok }) => ok)) results.push(...(await this.link(job)));

    const failures = results.filter(({ ok }) => !ok);
    if (failures.some(({ log }) => !SOURCE_ERROR.test(log))) return undefined;
    return {
      bytes: failures.length === 0 ? job.scratch.read(`${recipe.module}.ko`) : undefined,
      log: results.map(({ log }) => log).join(''),
      makefileLog: recipe.makefileLog,
    };
  }

  private async compileAll(job: ReplayJob): Promise<RunResult[]> {
    const results: RunResult[] = [];
    const queue = this.recipe.compilations.entries();
    const work = async (): Promise<void> => {
      for (const [index, compilation] of queue)
        results[index] = await this.compile(compilation, job);
    };
    // All must have ended, also after an abort, before the scratch folder is removed.
    const workers = Array.from({ length: os.availableParallelism() }, work);
    await Promise.allSettled(workers);
    await Promise.all(workers);
    return results;
  }

  private async compile(compilation: Compilation, job: ReplayJob): Promise<RunResult> {
    const { tree, keys, scratch } = job;
    const { source, object } = compilation;
    const { content } = tree.files.get(source)!;
    const key = contentHash([keys.headers, content]);
    const known = this.objects.get(compilation);
    if (known?.key === key) {
      scratch.write(object, known.bytes);
      return known;
    }

    const result =
      (await this.compileBody(compilation, job)) ?? (await this.runCompiler(compilation, job));
    const bytes = result.ok && scratch.read(object);
    if (bytes) this.objects.set(compilation, { ...result, key, bytes });
    return result;
  }

  /** Compiles with a precompiled header. Undefined if there is none that works. */
  private async compileBody(
    compilation: Compilation,
    job: ReplayJob,
  ): Promise<RunResult | undefined> {
    const { tree, keys, scratch } = job;
    const header = this.headers.find(tree, keys, compilation);
    if (!header) return undefined;
    for (const [file, content] of header.files) scratch.write(file, content);
    const { ok, log } = await this.runCompiler({ ...compilation, compiler: header.compiler }, job);
    scratch.write(compilation.source, tree.files.get(compilation.source)!.content);
    if (ok || SOURCE_ERROR.test(log)) return { ok, log: log.replaceAll(header.root, '') };
    await header.discard();
    return undefined;
  }

  /**
   * Modpost always runs, since it is quick and its checks are wanted. What it writes seldom changes,
   * so the module is first linked with the object that was made from it last time.
   */
  private async link(job: ReplayJob): Promise<RunResult[]> {
    const { scratch } = job;
    const { support, combine = ':', modpost, link, glueCompilation } = this.recipe;
    const known = this.glue;
    for (const [file, content] of support) {
      scratch.write(file, typeof content === 'string' ? withRoot(content, scratch) : content);
    }
    scratch.write(glueCompilation.object, known.object);
    const first = await this.run(['set -e', combine, modpost, link].join('\n'), job);
    const text = scratch.read(glueCompilation.source)?.toString() ?? '';
    if (!first.ok || text === known.text) return [first];

    const patched = withNewSrcversion(known, text);
    if (patched) scratch.write(glueCompilation.object, patched);
    else {
      const compiled = await this.runCompiler(glueCompilation, job);
      if (!compiled.ok) return [first, compiled];
      this.glue = { text, object: scratch.read(glueCompilation.object)! };
    }
    return [first, await this.run(link, job)];
  }

  private runCompiler(
    { compiler, source, object }: Compilation,
    job: ReplayJob,
  ): Promise<RunResult> {
    const { root } = job.scratch;
    return this.run(`${compiler} -c -o ${root}${object} ${root}${source}`, job);
  }

  private async run(script: string, { scratch, signal }: ReplayJob): Promise<RunResult> {
    const command = withRoot(script, scratch);
    const { status, stderr } = await this.tools.run(['sh', '-c', command], scratch, signal);
    return { ok: status === 0, log: scratch.logOf(stderr) };
  }
}
