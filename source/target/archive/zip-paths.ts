import path from 'node:path';
import { decodeModule, encodeModule } from '../../../kernel/builtin/modules/image.js';
import type {
  BuildResult,
  DriverProject,
  MakefileTrial,
  ModuleImage,
} from '../../../kernel/guest/driver.js';
import { UserError } from '../../../kernel/host/user-error.js';

/** Names files as if the zip were a folder: `123.zip/123/Makefile`, never by the scratch folder. */
export class ZipPaths {
  /** `scratch` has a folder with the name of the zip, and `home` has the zip itself. */
  constructor(
    private readonly scratch: string,
    readonly home: string,
  ) {}

  readonly text = (text: string): string => text.replaceAll(this.scratch + path.sep, '');

  /** For `catch`. */
  readonly rethrow = (error: unknown): never => {
    if (error instanceof UserError) error.message = this.text(error.message);
    throw error;
  };

  /** The same project, with these names in all that it gives. Its files never change. */
  project(inner: DriverProject, isScript: boolean): DriverProject {
    const tryMakefile = inner.tryMakefile?.bind(inner);
    return {
      label: inner.label,
      folder: this.home,
      ignores: () => true,
      fingerprint: () => inner.fingerprint(),
      build: async (signal, options) => this.result(await inner.build(signal, options), isScript),
      tryMakefile: tryMakefile && (async (signal) => this.trial(await tryMakefile(signal))),
      dispose: () => inner.dispose(),
    };
  }

  private readonly moved = <Source extends { file: string }>(source: Source): Source => {
    const isUnpacked = source.file.startsWith(this.scratch + path.sep);
    return isUnpacked ? { ...source, file: path.join(this.home, this.text(source.file)) } : source;
  };

  private module(module: ModuleImage, isScript: boolean): ModuleImage {
    const sources = new Map(
      [...module.sources].map(([file, each]) => [this.moved({ file }).file, this.moved(each)]),
    );
    if (!isScript) return { ...module, sources };
    // A TypeScript module has its files' paths inside it.
    const compiled = decodeModule(Buffer.from(module.bytes));
    const bytes = encodeModule({ ...compiled, files: compiled.files.map(this.moved) });
    return { ...module, sources, bytes };
  }

  private result(result: BuildResult, isScript: boolean): BuildResult {
    return {
      ...result,
      module: result.module && this.module(result.module, isScript),
      diagnostics: result.diagnostics.map((each) => ({
        ...each,
        message: this.text(each.message),
        at: each.at && this.moved(each.at),
      })),
    };
  }

  private trial(trial: MakefileTrial): MakefileTrial {
    const { detail, at, log } = trial;
    return {
      ...trial,
      detail: this.text(detail),
      at: at && this.moved(at),
      log: log?.map(this.text),
    };
  }
}
