import path from 'node:path';
import type { BuildOptions, BuildResult, DriverProject } from '../../guest/driver.js';
import { contentHash } from '../../host/cache.js';
import { isWithin } from '../../host/files.js';
import { assembleModule, diagnose } from './assemble-module.js';
import type { Compilation } from './compiler.js';
import { readSources, SOURCE_NAME, SourceError, type Sources } from './sources.js';

/** The bundled driver is compiled along with the package, so that starting it needs no compiler. */
export interface Precompiled {
  readonly text: string;
  readonly compilation: Compilation;
}

/** The package's build defines this as the JSON of a `Precompiled`. A run from source has none. */
declare const PRECOMPILED_DRIVER: string | undefined;

/** Folders this far below the main file are watched even before a file in them is imported. */
const WATCHED_DEPTH = 1;

const fingerprintOf = ({ files }: Sources): string =>
  contentHash(
    files.flatMap(({ file, text, errors }) => [
      file,
      text,
      ...errors.map(({ message }) => message),
    ]),
  );

/** The compiler takes a while to load, so that waits until a text needs it. */
async function compileText(text: string, sanitize = false): Promise<Compilation | SourceError> {
  if (typeof PRECOMPILED_DRIVER !== 'undefined' && !sanitize) {
    const bundled = JSON.parse(PRECOMPILED_DRIVER) as Precompiled;
    if (bundled.text === text) return bundled.compilation;
  }
  const { compile } = await import('./compiler.js');
  try {
    return compile(text, sanitize);
  } catch (error) {
    if (error instanceof SourceError) return error;
    if (error instanceof RangeError) return new SourceError('The file is nested too deeply.', 1);
    throw error;
  }
}

/** A `.ts` file and the files that it imports. Builds happen in memory. */
export class TypeScriptDriver implements DriverProject {
  readonly label: string;
  /** Every path that the last build read or looked for. */
  inputs: readonly string[];
  /** The results of the last build, by the text of each file. */
  private compiled = new Map<string, Compilation | SourceError>();

  constructor(private readonly main: string) {
    this.label = path.basename(main);
    this.inputs = [main];
  }

  /** The folder that holds all inputs. It moves up when a build finds an import from `../`. */
  get folder(): string {
    let folder = path.dirname(this.main);
    const holdsAll = (): boolean => this.inputs.every((file) => isWithin(folder, file));
    while (!holdsAll() && folder !== path.dirname(folder)) folder = path.dirname(folder);
    return folder;
  }

  ignores(absolutePath: string, isFolder: boolean): boolean {
    if (this.inputs.some((file) => isWithin(absolutePath, file))) return false;
    if (!isFolder) return !SOURCE_NAME.test(absolutePath);
    const steps = path.relative(path.dirname(this.main), absolutePath).split(path.sep);
    return (
      steps.length > WATCHED_DEPTH ||
      steps.some((step) => step.startsWith('.') || step === 'node_modules')
    );
  }

  async fingerprint(): Promise<string> {
    return fingerprintOf(await this.read());
  }

  async build(_signal?: AbortSignal, { sanitize }: BuildOptions = {}): Promise<BuildResult> {
    const sources = await this.read(sanitize);
    const diagnostics = diagnose(sources.files);
    const module = diagnostics.length === 0 ? assembleModule(sources.files, sanitize) : undefined;
    return { module, diagnostics, fingerprint: fingerprintOf(sources) };
  }

  /** Loading the compiler, and its first run, take longer than a save may. */
  async warmUp(): Promise<void> {
    const [text] = this.compiled.keys();
    await compileText(`${text}\n`);
  }

  async dispose(): Promise<void> {
    this.compiled.clear();
  }

  private async read(sanitize = false): Promise<Sources> {
    // A sanitized build is made once for each check, so its results are not kept.
    if (sanitize) return readSources(this.main, (text) => compileText(text, true));
    const compiled = new Map<string, Compilation | SourceError>();
    const sources = await readSources(this.main, async (text) => {
      const result = this.compiled.get(text) ?? (await compileText(text));
      compiled.set(text, result);
      return result;
    });
    this.compiled = compiled;
    // A file with a syntax error hides its imports, which must stay watched meanwhile.
    const hidden = sources.files.some(({ compilation }) => !compilation) ? this.inputs : [];
    this.inputs = [
      ...new Set([...hidden, ...sources.files.map(({ file }) => file), ...sources.missing]),
    ];
    return sources;
  }
}
