/** A `.ko` file that the user builds elsewhere, as in a container. It needs no compiler here. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { BuildOptions, BuildResult, DriverProject, ModuleImage } from '../guest/driver.js';
import { contentHash } from '../host/cache.js';
import { attempt, statIfAny } from '../host/files.js';
import { displayText } from '../host/source-text.js';
import { UserError } from '../host/user-error.js';
import { MAX_MODULE_BYTES } from '../linux/elf/file-kind.js';
import { ModuleFile } from '../linux/elf/module-file.js';
import { withoutInstrumentation } from '../linux/probes/memory/instrumentation.js';
import { orFailedBuild } from './kbuild/diagnostics.js';

const MAX_SOURCE_BYTES = 4 << 20;

type Source = NonNullable<ReturnType<ModuleImage['sources']['get']>>;

/** The module names its files by the paths of the machine that built it, so only their last part helps. */
class SourcesByName extends Map<string, Source> {
  override get(file: string): Source | undefined {
    return /(^|\/)include\//.test(file) ? undefined : super.get(path.posix.basename(file));
  }
}

/** The sources that the module names and that lie beside it. It also runs without them. */
function sourcesOf(bytes: Buffer, folder: string): SourcesByName {
  const sources = new SourcesByName();
  for (const name of readdirSync(folder)) {
    if (!/(?<!\.mod)\.[cCh]$/.test(name) || !bytes.includes(`${name}\0`)) continue;
    const file = path.join(folder, name);
    const stats = statIfAny(file);
    const text =
      stats?.isFile() && stats.size <= MAX_SOURCE_BYTES && attempt(() => readFileSync(file));
    if (text) sources.set(name, { file, text: displayText(text) });
  }
  return sources;
}

function readModule(name: string, file = name): Buffer {
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new UserError(`${name} is not a file.`);
    if (stats.size <= MAX_MODULE_BYTES) return readFileSync(file);
    throw new UserError(`${name} is over the limit of ${MAX_MODULE_BYTES >> 20} MB for a module.`);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UserError(
      code === 'ENOENT'
        ? `${name} does not exist. Build it first.`
        : `Cannot read ${name}: ${message}`,
    );
  }
}

function parse(name: string, bytes: Buffer): ModuleFile {
  try {
    return new ModuleFile(bytes);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`${name}: ${error.message}`);
  }
}

/** Throws a `UserError` unless the file is a RISC-V module. */
export const inspectModule = (file: string): ModuleFile => parse(file, readModule(file));

export class PrebuiltModule implements DriverProject {
  readonly label: string;
  readonly folder: string;
  readonly inputs: readonly string[];
  private readonly file: string;

  constructor(file: string) {
    this.file = path.resolve(file);
    this.inputs = [this.file];
    this.label = path.basename(file);
    this.folder = path.dirname(this.file);
  }

  ignores(absolutePath: string): boolean {
    return absolutePath !== this.file && absolutePath !== this.folder;
  }

  async fingerprint(): Promise<string> {
    return this.read().fingerprint;
  }

  /** A file that is missing or half written, as during `make`, is a failed build like any other. */
  async build(_signal?: AbortSignal, { sanitize }: BuildOptions = {}): Promise<BuildResult> {
    const read = this.read();
    if ('diagnostics' in read) return read;
    const { bytes, fingerprint } = read;
    return orFailedBuild(() => {
      const { name } = parse(this.label, bytes);
      const sanitized = sanitize ? withoutInstrumentation('the module is prebuilt') : undefined;
      const module = { name, bytes, sources: sourcesOf(bytes, this.folder), sanitized };
      return { module, diagnostics: [], fingerprint };
    }, fingerprint);
  }

  async dispose(): Promise<void> {}

  private read(): { bytes: Buffer; fingerprint: string } | BuildResult {
    return orFailedBuild(() => {
      const bytes = readModule(this.label, this.file);
      return { bytes, fingerprint: contentHash([bytes]) };
    });
  }
}
