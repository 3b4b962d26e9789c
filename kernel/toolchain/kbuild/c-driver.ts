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
import { withoutInstrumentation } from '../../linux/probes/memory/instrumentation.js';
import { layOutTree, type BuildTree } from './build-tree.js';
import { hasDebugCalls, mayFailForDebug } from './debug-messages.js';
import { diagnosticsOf, orFailedBuild } from './diagnostics.js';
import { readDriverSources, type DriverPath, type DriverSources } from './driver-sources.js';
import { isForeignFolder, isSourceName, MAKEFILE_NAMES } from './file-kinds.js';
import { nameProblem, withStubbedCode } from './makefile-trial.js';
import { HeaderFinder } from './missing-headers.js';
import type { ModuleBuilder, RoutedOutcome } from './module-builder.js';
import { sanitizedTree, unsetLocalIn, withoutSanitizerWarnings } from './sanitizer.js';

type Outcome = RoutedOutcome & Pick<ModuleImage, 'sanitized'>;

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

  async build(signal?: AbortSignal, options: BuildOptions = {}): Promise<BuildResult> {
    const sources = this.read();
    if ('diagnostics' in sources) return sources;
    const { fingerprint } = sources;
    const laidOut = layOutTree(sources);
    const tree = { ...laidOut, silentDebug: options.silentDebug || !hasDebugCalls(laidOut) };
    const outcome: Outcome = options.sanitize
      ? await this.buildSanitized(tree, signal)
      : await this.buildTree(tree, signal);
    const { bytes, sanitized, timedOut } = outcome;
    this.hasFailed = !bytes;
    const all = await diagnosticsOf(outcome, tree, this.finder, signal);
    const diagnostics = sanitized ? withoutSanitizerWarnings(all) : all;
    // A rule of the Makefile may have made a .ko file that is no module.
    return orFailedBuild(() => {
      const module = bytes && { ...imageOf(bytes, tree), ...(sanitized && { sanitized }) };
      return { module, diagnostics, fingerprint, timedOut };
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

  private async buildTree(tree: BuildTree, signal?: AbortSignal): Promise<RoutedOutcome> {
    const outcome = await this.builder.build(tree, signal);
    if (tree.silentDebug || !mayFailForDebug(outcome)) return outcome;
    const silent = await this.builder.build({ ...tree, silentDebug: true }, signal);
    return silent.bytes ? silent : outcome;
  }

  /** A failure is always the ordinary build's, so that its messages are about the user's code. */
  private async buildSanitized(tree: BuildTree, signal?: AbortSignal): Promise<Outcome> {
    const omitted: string[] = [];
    let outcome = await this.buildTree(sanitizedTree(tree, 'full'), signal);
    if (outcome.timedOut) return outcome;
    const unset = outcome.bytes && unsetLocalIn(outcome.log);
    if (unset) {
      outcome = await this.buildTree(sanitizedTree(tree, 'zeroed-locals'), signal);
      omitted.push(
        'Local variables were not checked for bytes that were never written, ' +
          `because the compiler finds that "${unset}" may be read before it is set.`,
      );
    }
    if (outcome.bytes) return { ...outcome, sanitized: { omitted } };
    const ordinary = await this.buildTree(tree, signal);
    const reason = "the driver does not build with the compiler's checks";
    return ordinary.bytes ? { ...ordinary, sanitized: withoutInstrumentation(reason) } : ordinary;
  }

  private read(): DriverSources | BuildResult {
    return orFailedBuild(() => (this.latest = readDriverSources(this.location)));
  }
}
