/** Finds the driver among a zip's files. */
import path from 'node:path/posix';
import { normalise } from '../../../kernel/host/source-text.js';
import { isCFile, MAKEFILE_NAMES } from '../../../kernel/toolchain/kbuild/file-kinds.js';
import { hasModuleEntry, isUserProgram } from '../../../kernel/toolchain/kbuild/source-syntax.js';
import { isTypeScriptDriverPath } from '../../../kernel/toolchain/typescript/index.js';
import { quote } from '../../text/foreign-text.js';
import type { DriverNames } from '../options.js';
import { ArchiveError, ZIP_AGAIN } from './limits.js';
import { isSource } from './selection.js';
import type { Unpacked } from './unpack.js';

const NAMES_SHOWN = 4;
const INNER_ARCHIVE = /\.(zip|rar|7z|tar|t?gz|xz)$/i;

/** Paths are those in the zip. */
export interface Layout {
  /** The file with the module's entry point. */
  readonly main: string;
  /** The nearest Makefile at or above it. */
  readonly makefile?: string;
}

const depthOf = (file: string): number => file.split('/').length;

function makefileFor(file: string, files: Unpacked['files']): string | undefined {
  const folder = path.dirname(file);
  const names = new Set(['Makefile', ...MAKEFILE_NAMES]);
  const found = [...names].map((name) => path.join(folder, name)).find((each) => files.has(each));
  return found ?? (folder === '.' ? undefined : makefileFor(folder, files));
}

/** Picks it from among its client, old copies and other exercises. */
function chooseMain(id: string, unpacked: Unpacked, names?: DriverNames): string | undefined {
  const textOf = (file: string): Buffer => normalise(unpacked.files.get(file)!);
  const isDriver = (file: string): boolean =>
    isCFile(file)
      ? !isUserProgram(textOf(file))
      : isTypeScriptDriverPath(file) && textOf(file).includes('module_init');
  const preferences = [
    (file: string) => !isCFile(file) || hasModuleEntry(textOf(file)),
    isCFile,
    (file: string) => names && path.basename(file) === `${names.stem}_${id}.c`,
    (file: string) => names && path.basename(file).toLowerCase().includes(names.word),
    (file: string) => makefileFor(file, unpacked.files) !== undefined,
    (file: string) => path.dirname(file) === id,
    (file: string) => file.endsWith('.c'),
  ];
  let candidates = [...unpacked.files.keys()].filter(isDriver).sort();
  for (const isPreferred of preferences) {
    if (candidates.some(isPreferred)) candidates = candidates.filter(isPreferred);
  }
  return candidates.sort((a, b) => depthOf(a) - depthOf(b))[0];
}

function noDriver(archive: string, { files, leftOut }: Unpacked): ArchiveError {
  const names = [...files.keys(), ...leftOut];
  const [inner, link] = [names.find((name) => INNER_ARCHIVE.test(name)), leftOut.find(isSource)];
  const shown = names.slice(0, NAMES_SHOWN).map(quote).join(', ');
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
  let seen = names.length > 0 ? `it has only ${shown}${more}` : 'it has no file of its own';
  if (link) seen = `${quote(link)} is a symbolic link, and links are left out`;
  else if (inner) seen = `${quote(inner)} is another archive, and those are not opened`;
  return new ArchiveError(archive, `holds no driver: ${seen}. ${ZIP_AGAIN}`);
}

export function layoutOf(zipName: string, unpacked: Unpacked, names?: DriverNames): Layout {
  const archive = zipName.normalize('NFC');
  const main = chooseMain(archive.slice(0, -'.zip'.length), unpacked, names);
  if (!main) throw noDriver(archive, unpacked);
  return { main, makefile: makefileFor(main, unpacked.files) };
}
