import { setTimeout } from 'node:timers/promises';
import type { MakefileTrial } from '../../guest/driver.js';
import { cacheFolder, FileCache } from '../../host/cache.js';
import { LimitError } from '../../host/sandbox/limits.js';
import { keysOf, type BuildKeys } from './build-keys.js';
import type { BuildTools } from './build-tools.js';
import { withoutMakefiles, type BuildTree } from './build-tree.js';
import type { DriverSources } from './driver-sources.js';
import { blamesMakefile, runKbuild, type BuildOutcome } from './kbuild.js';
import { tryMakefile } from './makefile-trial.js';
import { PrecompiledHeaders } from './precompiled-headers.js';
import { readRecipe, type Recipe } from './recipe.js';
import { Replayer } from './replay.js';
import { ScratchFolder } from './scratch-folder.js';

/** Long enough for a result to reach the screen, and for a batch command to end, undisturbed. */
const IDLE_MILLISECONDS = 300;
/** A header takes about 45 MB. Those of one module must not push each other out of the cache. */
const MAX_PRECOMPILED_FILES = 6;

type Variant = BuildTree['sanitizing'];

export interface RoutedOutcome extends BuildOutcome {
  readonly route: 'cache' | 'replay' | 'kbuild';
  readonly timedOut?: boolean;
}

function stoppedOutcome(error: unknown): RoutedOutcome {
  if (!(error instanceof LimitError)) throw error;
  const toolError =
    `The build was stopped: ${error.message}.\n` +
    'Look for a loop in the Makefile, or an #include or a macro that never ends.';
  return { log: '', toolError, route: 'kbuild', timedOut: error.limit === 'seconds' };
}

/**
 * Builds trees into modules by the quickest route that is sure to give what Kbuild would. Of other
 * people's code only finished results are kept, each under a hash of all that went into it.
 */
export class ModuleBuilder {
  private readonly headers: PrecompiledHeaders;
  private readonly disposal = new AbortController();
  private readonly pending = new Set<Promise<unknown>>();
  /** The ordinary and the sanitized build each have their own, since they may take turns. */
  private readonly replayers = new Map<Variant, { key: string; replayer: Replayer }>();
  /** Headers are precompiled one at a time, and for the newest sources only. */
  private precompiling = Promise.resolve();
  private readonly newest = new Map<Variant, BuildTree>();

  constructor(
    readonly tools: BuildTools,
    private readonly cache = new FileCache(cacheFolder('builds')),
  ) {
    this.headers = new PrecompiledHeaders(this.tools, cache);
  }

  /** Rejects with the signal's reason when it is aborted. */
  build(whole: BuildTree, signal?: AbortSignal): Promise<RoutedOutcome> {
    const tree = this.tools.isolation === 'own-makefile' ? withoutMakefiles(whole) : whole;
    return this.untilDisposed(signal, async (stop) => {
      const keys = keysOf(this.tools, tree);
      const cached = keys && this.cache.get<BuildOutcome>(`${keys.module}.module`);
      const outcome = cached
        ? ({ ...cached, route: 'cache' } as const)
        : await this.track(this.make(tree, keys, stop).catch(stoppedOutcome));
      if (keys && this.tools.allowsReplay) this.precompileWhenIdle(tree, keys);
      return outcome;
    });
  }

  tryMakefile(sources: DriverSources, signal?: AbortSignal): Promise<MakefileTrial> {
    return this.untilDisposed(signal, (stop) =>
      this.track(tryMakefile(this.tools, this.cache, sources, stop)),
    );
  }

  /** Resolves when no build or background work is left. */
  async idle(): Promise<void> {
    while (this.pending.size > 0) await Promise.allSettled(this.pending);
  }

  /** Stops the tools, and resolves when their scratch folders are gone. */
  async dispose(): Promise<void> {
    this.disposal.abort();
    await this.idle();
  }

  /** Gives the work a signal that both the caller's and `dispose` abort. */
  private async untilDisposed<Result>(
    signal: AbortSignal | undefined,
    work: (stop: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    this.disposal.signal.throwIfAborted();
    signal?.throwIfAborted();
    // Not AbortSignal.any, which in Node 20 keeps each result for as long as `disposal` lives.
    const stop = new AbortController();
    for (const source of [this.disposal.signal, signal]) {
      source?.addEventListener('abort', () => stop.abort(source.reason), { signal: stop.signal });
    }
    try {
      return await work(stop.signal);
    } finally {
      stop.abort();
    }
  }

  private async make(
    tree: BuildTree,
    keys: BuildKeys | undefined,
    signal: AbortSignal,
  ): Promise<RoutedOutcome> {
    const replayer = keys && this.replayerFor(tree, keys);
    const replayed =
      replayer &&
      (await this.inScratch(tree, (scratch) => replayer.build({ tree, keys, scratch, signal })));
    const { bytes, log, makefileLog, toolError } =
      replayed ?? (await this.buildWithKbuild(tree, keys, signal));

    const outcome: BuildOutcome = { bytes, log, makefileLog, toolError };
    if (keys && bytes) void this.track(this.cache.put(`${keys.module}.module`, outcome));
    return { ...outcome, route: replayed ? 'replay' : 'kbuild' };
  }

  /**
   * Runs Kbuild, and keeps its commands for the next time. A flawed Makefile should not keep a driver
   * from running, so then our own is used, in a folder that theirs has not touched.
   */
  private async buildWithKbuild(
    tree: BuildTree,
    keys: BuildKeys | undefined,
    signal: AbortSignal,
    makefileLog?: string,
  ): Promise<BuildOutcome> {
    const { outcome, recipe } = await this.tools.withIntactTree((tools) =>
      this.inScratch(tree, async (scratch) => {
        const made = { ...(await runKbuild(tools, tree, scratch, signal)), makefileLog };
        const isReplayable = tools.allowsReplay && made.bytes;
        return { outcome: made, recipe: isReplayable && readRecipe(tree, scratch, made) };
      }),
    );
    if (keys && recipe) {
      this.useRecipe(tree, keys, recipe);
      void this.track(this.cache.put(`${keys.recipe}.recipe`, recipe));
    }
    if (!tree.makefile || !blamesMakefile(outcome)) return outcome;
    return this.buildWithKbuild({ ...tree, makefile: undefined }, keys, signal, outcome.log);
  }

  private replayerFor(tree: BuildTree, keys: BuildKeys): Replayer | undefined {
    if (!this.tools.allowsReplay) return undefined;
    const current = this.replayers.get(tree.sanitizing);
    if (current?.key === keys.recipe) return current.replayer;
    const recipe = this.cache.get<Recipe>(`${keys.recipe}.recipe`);
    return recipe && this.useRecipe(tree, keys, recipe);
  }

  private useRecipe(tree: BuildTree, keys: BuildKeys, recipe: Recipe): Replayer {
    const replayer = new Replayer(this.tools, this.headers, recipe);
    this.replayers.set(tree.sanitizing, { key: keys.recipe, replayer });
    return replayer;
  }

  private precompileWhenIdle(tree: BuildTree, keys: BuildKeys): void {
    const { signal } = this.disposal;
    this.newest.set(tree.sanitizing, tree);
    const turn = Promise.all([this.precompiling, setTimeout(IDLE_MILLISECONDS, null, { signal })]);
    const precompile = async (): Promise<void> => {
      if (this.newest.get(tree.sanitizing) !== tree) return;
      await this.tools.prepare();
      const compilations = this.replayerFor(tree, keys)?.recipe.compilations ?? [];
      for (const compilation of compilations.slice(0, MAX_PRECOMPILED_FILES)) {
        await this.headers.prepare(tree, keys, compilation, signal);
      }
    };
    // Without a header, builds are only slower.
    this.precompiling = this.track(turn.then(precompile).catch(() => {}));
  }

  private async inScratch<Result>(
    tree: BuildTree,
    work: (scratch: ScratchFolder) => Promise<Result>,
  ): Promise<Result> {
    const scratch = new ScratchFolder(tree);
    try {
      return await work(scratch);
    } finally {
      void this.track(scratch.remove());
    }
  }

  /** Makes `idle` wait for the work, whose failure is then no unhandled rejection. */
  private track<Result>(work: Promise<Result>): Promise<Result> {
    const forget = (): boolean => this.pending.delete(work);
    this.pending.add(work);
    work.then(forget, forget);
    return work;
  }
}
