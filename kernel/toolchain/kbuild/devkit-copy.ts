import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  type Dirent,
} from 'node:fs';
import { mkdtemp, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { cacheFolder, contentHash } from '../../host/cache.js';
import { attempt, entriesUnder, resolveNewPath, statIfAny } from '../../host/files.js';
import { UserError } from '../../host/user-error.js';
import { UNSAFE_FOR_KBUILD } from '../setup/cache-entry.js';
import { copyFiles, filesUnder } from '../setup/plain-copy.js';
import { DEBUG_EDITS } from './debug-messages.js';
import { isDevkit, separateSourceOf } from './devkit.js';
import { editHeaders } from './header-edits.js';
import { RCU_EDITS } from './rcu-headers.js';
import { removeFolder, temporaryFolder } from './scratch-folder.js';

const EDITS = [...DEBUG_EDITS, ...RCU_EDITS];
/** Raise the number when the same devkit and the same edits would give another copy. */
const FORMAT = [1, ...EDITS.flatMap(Object.values)].join();
/** A copy takes about 65 MB. */
const KEPT_COPIES = 4;
const TREE = 'kdir';
const CHECKSUM_FILE = 'seal';

/** A module's build may read any file in these. */
const WHOLE_PARTS = /^(include|scripts|arch\/riscv\/include)(\/|$)|^arch\/riscv\/[^/]+$/;
/** What only the kernel's own build needs, and the link from an `O=` folder to its source. */
const UNUSED =
  /^(\.git|Documentation|source|tools|arch\/(?!riscv$)[^/]+|scripts\/dtc\/include-prefixes)$|\.(o|a|cmd)$/;
/** Some drivers include a private header, such as `<../fs/proc/internal.h>`. Deeper ones are 500 MB. */
const PRIVATE_HEADER_DEPTH = 3;
/** A larger file at the top is a `vmlinux` or the like. */
const MAX_TOP_FILE_BYTES = 4 << 20;

/** The files of a tree that a module's build can read. */
function partsOf(tree: string): [string, string][] {
  return filesUnder(tree, (name, isFolder) => {
    if (UNUSED.test(name)) return false;
    if (WHOLE_PARTS.test(name)) return true;
    const file = path.join(tree, name);
    if (isFolder) return name.split('/').length <= PRIVATE_HEADER_DEPTH && !isDevkit(file);
    if (name.includes('/')) return name.endsWith('.h');
    return name === 'Module.symvers' || statSync(file).size <= MAX_TOP_FILE_BYTES;
  });
}

/**
 * The path of each file, by its name in a tree that was built in place. The Makefile of an `O=`
 * folder names the user's own folders, so the source's takes its place.
 */
function devkitParts(kdir: string): Map<string, string> {
  const source = separateSourceOf(kdir);
  if (!source) return new Map(partsOf(kdir));
  const built = partsOf(kdir).filter(([name]) => name !== 'Makefile');
  return new Map([...partsOf(source), ...built]);
}

/** The real path that a folder has, or would have. Undefined if we may not write there. */
function writablePath(folder: string): string | undefined {
  return attempt(() => {
    const { existing, real } = resolveNewPath(folder);
    accessSync(`${existing}/.`, constants.W_OK);
    return real;
  });
}

/** In the cache, unless that is read-only or has a path that Kbuild would misread. */
function folderOfCopies(): string {
  const cached = writablePath(cacheFolder('devkits'));
  if (cached && !UNSAFE_FOR_KBUILD.test(cached)) return cached;
  const home = path.join(temporaryFolder(), `kfetch-tui-devkits-${process.getuid?.()}`);
  // Programs are run from there, and anyone can make a folder of that name.
  const found = lstatSync(home, { throwIfNoEntry: false });
  if (!found) mkdirSync(home, { recursive: true, mode: 0o700 });
  const stats = found ?? lstatSync(home);
  if (stats.isDirectory() && stats.uid === process.getuid?.()) return home;
  throw new UserError(`${home} belongs to another user. Set TMPDIR to a folder of your own.`);
}

/** A hash that any write to a tree changes, since no program can set a file's time of change. */
function checksumOf(tree: string): string {
  const stampOf = (file: string, entry: Dirent): string => {
    const stats = !entry.isDirectory() && lstatSync(file);
    return file.slice(tree.length) + (stats ? ` ${stats.size} ${stats.ctimeMs}` : '');
  };
  const stamps = attempt(() => entriesUnder(tree).map(({ file, entry }) => stampOf(file, entry)));
  return stamps ? contentHash([stamps.sort().join()]) : 'unreadable';
}

/**
 * The kernel tree that every tool is given in place of the devkit. It has no links, and names none of
 * the user's folders. Builds and processes share it. A Makefile may write to it, so it has a checksum.
 */
export class DevkitCopy {
  private static readonly shared = new Map<string, DevkitCopy>();
  readonly tree: string;
  /** The checksum that the tree had when this process last checked it. */
  private checksum?: string;
  private preparing?: Promise<string>;

  /** `folder` need not exist. Its neighbours are other copies. */
  constructor(
    private readonly devkit: string,
    private readonly folder: string,
  ) {
    this.tree = path.join(folder, TREE);
  }

  /** The shared copy of a devkit with this identity. It is made when it is first needed. */
  static of(devkit: string, identity: string): DevkitCopy {
    const folder = path.join(folderOfCopies(), contentHash([FORMAT, identity]).slice(0, 16));
    if (!this.shared.has(folder)) this.shared.set(folder, new DevkitCopy(devkit, folder));
    return this.shared.get(folder)!;
  }

  /** Makes the copy unless an intact one is there, and gives its checksum. */
  async prepare(): Promise<string> {
    if (this.checksum !== undefined && this.checksum === this.storedChecksum())
      return this.checksum;
    return (this.preparing ??= this.restore().finally(() => (this.preparing = undefined)));
  }

  /** Whether the tree still has the checksum that `prepare` gave. If not, `prepare` will restore it. */
  isIntact(checksum: string): boolean {
    if (checksumOf(this.tree) === checksum) return true;
    this.checksum = undefined;
    return false;
  }

  private storedChecksum(): string | undefined {
    return attempt(() => readFileSync(path.join(this.folder, CHECKSUM_FILE), 'utf8'));
  }

  private matchesStoredChecksum(): boolean {
    const stored = this.storedChecksum();
    return stored !== undefined && stored === checksumOf(this.tree);
  }

  private async restore(): Promise<string> {
    const home = path.dirname(this.folder);
    try {
      if (!this.matchesStoredChecksum()) await this.make(home);
      utimesSync(this.folder, new Date(), new Date());
      return (this.checksum = readFileSync(path.join(this.folder, CHECKSUM_FILE), 'utf8'));
    } catch (error) {
      throw new UserError(
        `Cannot copy the devkit ${this.devkit} to ${home} (${(error as Error).message}). ` +
          'Check that it can be read, and free some space or set KFETCH_TUI_CACHE to another folder.',
      );
    }
  }

  /** The copy appears by one rename. If another process is quicker, its copy is as good. */
  private async make(home: string): Promise<void> {
    mkdirSync(home, { recursive: true });
    const work = await mkdtemp(`${this.folder}.unfinished-`);
    try {
      const made = path.join(work, 'made');
      await copyFiles(devkitParts(this.devkit), path.join(made, TREE));
      editHeaders(path.join(made, TREE), EDITS);
      await writeFile(path.join(made, CHECKSUM_FILE), checksumOf(path.join(made, TREE)));
      if (existsSync(this.folder) && !this.matchesStoredChecksum())
        await rename(this.folder, path.join(work, 'damaged')).catch(() => {});
      await rename(made, this.folder).catch((error) => {
        if (!this.matchesStoredChecksum()) throw error;
      });
    } finally {
      await removeFolder(work);
    }
    await removeOldCopies(home);
  }
}

/** A copy that was opened or begun within the last hour may be in use, so it stays. */
async function removeOldCopies(home: string): Promise<void> {
  const copies = readdirSync(home)
    .map((name) => path.join(home, name))
    .map((folder) => ({ folder, used: statIfAny(folder)?.mtimeMs ?? 0 }))
    .sort((a, b) => b.used - a.used);
  for (const { folder, used } of copies.slice(KEPT_COPIES))
    if (Date.now() - used > 3600_000) await removeFolder(folder);
}
