/** Checks that a driver's files fit together, and packs them into a module image. */
import path from 'node:path';
import {
  type CompiledFile,
  DRIVER_API,
  encodeModule,
  NAMESPACE,
} from '../../builtin/modules/image.js';
import { linesOf } from '../../builtin/modules/source-file.js';
import * as api from '../../drivers/api/index.js';
import type { Diagnostic, ModuleImage } from '../../guest/driver.js';
import type { ImportRequest } from './module-syntax.js';
import { API_SPECIFIER, type Source, SourceError } from './sources.js';

/** Linux's `MODULE_NAME_LEN`, less the closing NUL. */
const MAX_NAME_LENGTH = 55;

function indexOfImport(files: readonly Source[], source: Source, request: ImportRequest): number {
  if (request.specifier === API_SPECIFIER) return DRIVER_API;
  return files.findIndex(({ file }) => file === source.resolved.get(request));
}

/** All files must have compiled, and all of their imports must have been found. */
function findMissingExports(files: readonly Source[], source: Source): SourceError[] {
  function provides(index: number, name: string, seen: Set<number>): boolean {
    if (index === DRIVER_API) return name in api;
    if (seen.has(index)) return false;
    const { exports, imports } = files[index]!.compilation!;
    const passesOn = (request: ImportRequest): boolean =>
      request.passesOn &&
      provides(indexOfImport(files, files[index]!, request), name, seen.add(index));
    return exports.includes(name) || (name !== 'default' && imports.some(passesOn));
  }
  return source.compilation!.imports.flatMap((request) => {
    const from = indexOfImport(files, source, request);
    return request.names.flatMap(({ exported, line }) =>
      exported === NAMESPACE || provides(from, exported, new Set())
        ? []
        : new SourceError(`'${request.specifier}' has no value named ${exported}.`, line),
    );
  });
}

export function diagnose(files: readonly Source[]): Diagnostic[] {
  const allCompiled = files.every(({ errors }) => errors.length === 0);
  return files.flatMap((source) =>
    (allCompiled ? findMissingExports(files, source) : source.errors).map(
      ({ message, line, column }): Diagnostic => ({
        severity: 'error',
        message,
        at: { file: source.file, line, column, text: linesOf(source.text)[line - 1] },
      }),
    ),
  );
}

/** Call this only if `diagnose` found nothing. */
export function assembleModule(files: readonly Source[], sanitize?: boolean): ModuleImage {
  const name = path.parse(files[0]!.file).name.replace(/\W/g, '_').slice(0, MAX_NAME_LENGTH);
  const compiled = files.map((source): CompiledFile => {
    const { code, functions, imports: requests } = source.compilation!;
    const imports = requests.map((request) => ({
      from: indexOfImport(files, source, request),
      names: request.names.map(({ local, exported }) => [local, exported] as const),
      passesOn: request.passesOn,
    }));
    return { file: source.file, text: source.text, code, functions, imports };
  });
  const sources = new Map(files.map(({ file, text }) => [file, { file, text }]));
  // A C module lists these in reverse order too.
  const modinfo = files.flatMap(({ compilation }) => compilation!.modinfo).reverse();
  return {
    name,
    bytes: encodeModule({
      name,
      modinfo: [...modinfo, ['name', name]],
      files: compiled,
      isSanitized: sanitize || undefined,
    }),
    sources,
    ...(sanitize && { sanitized: { omitted: [] } }),
  };
}
