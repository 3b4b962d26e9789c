import path from 'node:path';
import type {
  BuildOptions,
  BuildResult,
  DriverProject,
  MakefileTrial,
  ModuleImage,
} from '../../guest/driver.js';
import { displayText } from '../../host/source-text.js';
import { ModuleFile } from '../../linux/elf/module-file.js';
import { layOutTree, type BuildTree } from './build-tree.js';
import { hasDebugCalls, mayFailForDebug } from './debug-messages.js';
import { diagnosticsOf, orFailedBuild } from './diagnostics.js';
import { readDriverSources, type DriverPath, type DriverSources } from './driver-sources.js';
import { isForeignFolder, isSourceName, MAKEFILE_NAMES } from './file-kinds.js';
import { nameProblem, withStubbedCode } from './makefile-trial.js';
import { HeaderFinder } from './missing-headers.js';
import type { ModuleBuilder } from './module-builder.js';

function imageOf(bytes: Uint8Array, tree: BuildTree): ModuleImage {
  const sources = [...tree.files].map(
    ([name, { origin, shown }]) => [name, { file: origin, text: displayText(shown) }] as const,
  );
  return { name: new ModuleFile(bytes).name, bytes, sources: new Map(sources) };
}

export class CDriver implements DriverProject {
  readonly folder: string;
  private readonly finder: HeaderFinder;
  private hasFailed = false;

  /** `latest` is what was last read from disk. */
  constructor(
    private readonly location: DriverPath,
    private latest: DriverSources,
    private readonly builder: ModuleBuilder,
  ) {
    this.folder = location.folder;
    this.finder = new HeaderFinder(builder.tools);
  }

  get label(): string {
    return path.basename(this.latest.main);
  }

  get inputs(): string[] {
    return [...this.latest.wanted].sort();
  }

  ignores(absolutePath: string, isFolder: boolean): boolean {
    const { wanted, isLoneFile } = this.latest;
    if (absolutePath === this.folder || wanted.has(absolutePath)) return false;
    if (isFolder && [...wanted].some((file) => file.startsWith(absolutePath + path.sep))) {
      return false;
    }
    const parts = path.relative(this.folder, absolutePath).split(path.sep);
    // A lone file may lie in a home folder. Only a Makefile beside it would make more an input.
    if (isLoneFile) return isFolder || !MAKEFILE_NAMES.includes(parts.join(path.sep));
    if (!isFolder && !isSourceName(absolutePath)) return true;
    return (isFolder ? parts : parts.slice(0, -1)).some((_, index) =>
      isForeignFolder(path.join(this.folder, ...parts.slice(0, index + 1))),
    );
  }

  async fingerprint(): Promise<string> {
    return this.read().fingerprint;
  }

  async build(signal?: AbortSignal, { silentDebug }: BuildOptions = {}): Promise<BuildResult> {
    const sources = this.read();
    if ('diagnostics' in sources) return sources;
    const { fingerprint } = sources;
    const laidOut = layOutTree(sources);
    const tree = { ...laidOut, silentDebug: silentDebug || !hasDebugCalls(laidOut) };
    let outcome = await this.builder.build(tree, signal);
    if (!tree.silentDebug && mayFailForDebug(outcome)) {
      const silent = await this.builder.build({ ...tree, silentDebug: true }, signal);
      if (silent.bytes) outcome = silent;
    }
    this.hasFailed = !outcome.bytes;
    const diagnostics = await diagnosticsOf(outcome, tree, this.finder, signal);
    // A rule of the Makefile may have made a .ko file that is no module.
    return orFailedBuild(() => {
      const module = outcome.bytes && imageOf(outcome.bytes, tree);
      return { module, diagnostics, fingerprint, timedOut: outcome.timedOut };
    }, fingerprint);
  }

  async tryMakefile(signal?: AbortSignal): Promise<MakefileTrial> {
    const { latest, hasFailed } = this;
    if (latest.isLoneFile) {
      const problem = nameProblem(latest.main);
      if (problem)
        return { passed: false, detail: `expected a file that make can build, but ${problem}` };
      return { passed: true, detail: 'it compiles; a lone .c file has no Makefile to try' };
    }
    return this.builder.tryMakefile(hasFailed ? withStubbedCode(latest) : latest, signal);
  }

  dispose(): Promise<void> {
    return this.builder.dispose();
  }

  private read(): DriverSources | BuildResult {
    return orFailedBuild(() => (this.latest = readDriverSources(this.location)));
  }
}
