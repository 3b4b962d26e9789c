import { realpath, stat } from 'node:fs/promises';
import path from 'node:path';
import { contentHash } from '../../host/cache.js';
import { shortList, UserError } from '../../host/user-error.js';
import { isCFile, isMakefile, MAKEFILE_NAMES } from './file-kinds.js';
import {
  listSources,
  scanSources,
  TooLargeError,
  unreadable,
  type ScanArea,
  type SourceScan,
} from './source-scan.js';
import { hasModuleEntry, isUserProgram, makefileWords } from './source-syntax.js';

const INIT_HINT = '`kfetch-tui init DIR` writes one to start from.';

/** What the user named. */
export interface DriverPath extends ScanArea {
  /** Present if they named a `.c` file. */
  readonly file?: string;
}

export interface DriverSources extends SourceScan {
  readonly folder: string;
  /** The `.c` file with the module's entry point. */
  readonly main: string;
  /** Whether the files are just `main` and what it includes, not all that the folder holds. */
  readonly isLoneFile: boolean;
  readonly fingerprint: string;
}

export async function resolveDriverPath(name: string, isConfined: boolean): Promise<DriverPath> {
  const absolute = path.resolve(name);
  const stats = await stat(absolute).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw unreadable(name, error);
    throw new UserError(
      `${name} does not exist. Name a driver's folder or its .c file; ${INIT_HINT}`,
    );
  });
  if (stats.isDirectory()) return { folder: absolute, isConfined };
  if (stats.isFile() && isCFile(absolute)) {
    // A link that the user names is theirs, and leads to the submission.
    const file = isConfined ? await realpath(absolute) : absolute;
    return { folder: path.dirname(file), file, isConfined };
  }
  throw new UserError(`${name} is not a C driver. Name the driver's folder or its .c file.`);
}

/** Tells whether a Makefile among the files builds a `.c` file, also by way of a variable. */
export function namedInMakefiles({ files }: SourceScan): (file: string) => boolean {
  const words = [...files].flatMap(([file, text]) => (isMakefile(file) ? makefileWords(text) : []));
  const stems = new Set(words.map((word) => path.basename(word).replace(/\.[cCo]$/, '')));
  return (file) => stems.has(path.parse(file).name);
}

/** Picks the driver from among its client, its other files, old copies and other modules. */
function chooseMain(folder: string, scan: SourceScan): string {
  const isNamed = namedInMakefiles(scan);
  const isEntry = (file: string): boolean => hasModuleEntry(scan.files.get(file)!);
  const isAtTop = (file: string): boolean => path.dirname(file) === folder;
  let candidates = [...scan.files]
    .filter(([file, content]) => isCFile(file) && !isUserProgram(content))
    .map(([file]) => file)
    .filter((file) => isAtTop(file) || isEntry(file));

  const preferences = [
    (file: string) => isAtTop(file) && isNamed(file) && isEntry(file),
    isNamed,
    isEntry,
    isAtTop,
    (file: string) => file.endsWith('.c'),
    (file: string) => /kfetch/i.test(path.basename(file)),
  ];
  for (const isPreferred of preferences) {
    if (candidates.some(isPreferred)) candidates = candidates.filter(isPreferred);
  }

  const [main] = candidates;
  if (!main) {
    throw new UserError(`There is no driver in ${folder}: no .c file is a module. ${INIT_HINT}`);
  }
  // Mid-edit, the files of one module may all lack an entry point. The build will say so.
  if (candidates.length > 1 && (isEntry(main) || !isNamed(main))) {
    const names = shortList(candidates.map((file) => path.relative(folder, file)));
    throw new UserError(
      `${folder} holds ${candidates.length} drivers (${names}). Name the .c file of the one to run.`,
    );
  }
  return main;
}

/** The whole folder, if a Makefile beside the file builds it and the folder is not too large. */
function scanFolderOf(file: string, area: ScanArea): SourceScan | undefined {
  const makefiles = MAKEFILE_NAMES.map((name) => path.join(area.folder, name));
  try {
    if (!namedInMakefiles(scanSources(area, makefiles))(file)) return undefined;
    return scanSources(area, [file, ...listSources(area)]);
  } catch (error) {
    if (error instanceof TooLargeError) return undefined;
    throw error;
  }
}

/** Reads the driver as it is now. Throws a `UserError` if there is none. */
export function readDriverSources(area: DriverPath): DriverSources {
  const { folder, file } = area;
  const whole = file ? scanFolderOf(file, area) : scanSources(area, listSources(area));
  const scan = whole ?? scanSources(area, [file!]);
  const main = file ?? chooseMain(folder, scan);

  const content = scan.files.get(main);
  if (!content) throw new UserError(`${main} does not exist any more.`);
  if (isUserProgram(content)) {
    throw new UserError(
      `${main} is a user program, not a driver: it has main(). ` +
        "Name the driver's .c file or its folder.",
    );
  }
  const parts = [...scan.files].flatMap(([name, text]) => [path.relative(folder, name), text]);
  return { ...scan, folder, main, isLoneFile: !whole, fingerprint: contentHash(parts) };
}
