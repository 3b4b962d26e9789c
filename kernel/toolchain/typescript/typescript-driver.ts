import path from 'node:path';
import type { BuildResult, DriverProject } from '../../guest/driver.js';
import { contentHash } from '../../host/cache.js';
import { assembleModule, diagnose } from './assemble-module.js';
import type { Compilation } from './compiler.js';
import { SourceError } from './source-error.js';
import { readSources, SOURCE_NAME, type Sources } from './sources.js';

/** The package build defines it as the JSON of this. Run from source, there is none. */
declare const PRECOMPILED_DRIVER: string | undefined;

export interface Precompiled {
  readonly text: string;
  readonly compilation: Compilation;
}

export function precompiled(text: string): Compilation | undefined {
  if (typeof PRECOMPILED_DRIVER === 'undefined') return undefined;
  const known = JSON.parse(PRECOMPILED_DRIVER) as Precompiled;
  return known.text === text ? known.compilation : undefined;
}

/** Folders this far below the main file are watched even before a file in them is imported. */
const WATCHED_DEPTH = 1;

const isWithin = (folder: string, file: string): boolean =>
  file === folder || file.startsWith(path.join(folder, path.sep));

const fingerprintOf = ({ files }: Sources): string =>
  contentHash(
    files.flatMap(({ file, text, errors }) => [
      file,
      text,
      ...errors.map(({ message }) => message),
    ]),
  );

/** The compiler takes a while to load, so that waits until a text needs it. */
async function compileText(text: string): Promise<Compilation | SourceError> {
  const known = precompiled(text);
  if (known) return known;
  const { compile } = await import('./compiler.js');
  try {
    return compile(text);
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
  /** By text, of the last build alone. */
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

  async build(): Promise<BuildResult> {
    const sources = await this.read();
    const diagnostics = diagnose(sources.files);
    const module = diagnostics.length === 0 ? assembleModule(sources.files) : undefined;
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

  private async read(): Promise<Sources> {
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
