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
import { SourceError } from './source-error.js';
import { API_SPECIFIER, type Source } from './sources.js';

/** Linux's `MODULE_NAME_LEN`, less the closing NUL. */
const LONGEST_NAME = 55;

const indexOfImport = (
  files: readonly Source[],
  { resolved }: Source,
  request: ImportRequest,
): number =>
  request.specifier === API_SPECIFIER
    ? DRIVER_API
    : files.findIndex(({ file }) => file === resolved.get(request));

/** Only for files that all compiled, and whose imports were all found. */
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
  return source.compilation!.imports.flatMap((request) =>
    request.names
      .filter(
        ({ exported }) =>
          exported !== NAMESPACE &&
          !provides(indexOfImport(files, source, request), exported, new Set()),
      )
      .map(
        ({ exported, line }) =>
          new SourceError(`'${request.specifier}' has no value named ${exported}.`, line),
      ),
  );
}

export function diagnose(files: readonly Source[]): Diagnostic[] {
  const isWhole = files.every(({ errors }) => errors.length === 0);
  return files.flatMap((source) =>
    (isWhole ? findMissingExports(files, source) : source.errors).map(
      ({ message, line, column }): Diagnostic => ({
        severity: 'error',
        message,
        at: { file: source.file, line, column, text: linesOf(source.text)[line - 1] },
      }),
    ),
  );
}

/** For files in which `diagnose` found nothing. */
export function assembleModule(files: readonly Source[]): ModuleImage {
  const name = path.parse(files[0]!.file).name.replace(/\W/g, '_').slice(0, LONGEST_NAME);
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
  // The last comes first, as in a C module.
  const modinfo = files.flatMap(({ compilation }) => compilation!.modinfo).reverse();
  return {
    name,
    bytes: encodeModule({ name, modinfo: [...modinfo, ['name', name]], files: compiled }),
    sources,
  };
}
