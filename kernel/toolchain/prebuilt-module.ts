/** A `.ko` file that the user builds elsewhere, as in a container. It needs no compiler here. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import type { BuildResult, DriverProject, ModuleImage } from '../guest/driver.js';
import { contentHash } from '../host/cache.js';
import { displayText } from '../host/source-text.js';
import { UserError } from '../host/user-error.js';
import { MAX_MODULE_BYTES } from '../linux/elf/file-kind.js';
import { ModuleFile } from '../linux/elf/module-file.js';

const MAX_SOURCE_BYTES = 4 << 20;

type Source = NonNullable<ReturnType<ModuleImage['sources']['get']>>;

/** The module names its files by the paths of the machine that built it, so only their last part helps. */
class SourcesByName extends Map<string, Source> {
  override get(file: string): Source | undefined {
    return /(^|\/)include\//.test(file) ? undefined : super.get(path.posix.basename(file));
  }
}

/** Those beside the module that it names. */
function sourcesOf(bytes: Buffer, folder: string): SourcesByName {
  const sources = new SourcesByName();
  for (const name of readdirSync(folder)) {
    if (!/(?<!\.mod)\.[cCh]$/.test(name) || !bytes.includes(`${name}\0`)) continue;
    const file = path.join(folder, name);
    try {
      const stats = statSync(file);
      if (stats.isFile() && stats.size <= MAX_SOURCE_BYTES)
        sources.set(name, { file, text: displayText(readFileSync(file)) });
    } catch {
      // The module runs as well without the text of its lines.
    }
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
  async build(): Promise<BuildResult> {
    const { fingerprint, content } = this.read();
    try {
      if (content instanceof UserError) throw content;
      const { name } = parse(this.label, content);
      const module = { name, bytes: content, sources: sourcesOf(content, this.folder) };
      return { module, diagnostics: [], fingerprint };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return { diagnostics: [{ severity: 'error', message: error.message }], fingerprint };
    }
  }

  async dispose(): Promise<void> {}

  private read(): { content: Buffer | UserError; fingerprint: string } {
    try {
      const content = readModule(this.label, this.file);
      return { content, fingerprint: contentHash([content]) };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return { content: error, fingerprint: contentHash([error.message]) };
    }
  }
}
