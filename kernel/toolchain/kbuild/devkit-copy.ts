import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  utimesSync,
} from 'node:fs';
import { mkdtemp, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { cacheFolder, contentHash } from '../../host/cache.js';
import { UserError } from '../../host/user-error.js';
import { UNFIT_FOR_KBUILD } from '../setup/cache-fitness.js';
import { copyFiles, statTarget } from '../setup/plain-copy.js';
import { addDebugMacro } from './debug-messages.js';
import { devkitParts } from './devkit-parts.js';
import { removeFolder, temporaryFolder } from './scratch-folder.js';

/** Raise this when the same devkit would give another copy. */
const FORMAT = 1;
/** A copy takes about 65 MB. */
const KEPT_COPIES = 4;
const TREE = 'kdir';
const SEAL = 'seal';

/** The real path that a folder has, or would have. Undefined if we may not write there. */
function writablePath(folder: string): string | undefined {
  let existing = folder;
  while (!existsSync(existing)) existing = path.dirname(existing);
  try {
    accessSync(`${existing}/.`, constants.W_OK);
    return path.join(realpathSync(existing), path.relative(existing, folder));
  } catch {
    return undefined;
  }
}

/** In the cache, unless that is read-only or has a path that Kbuild would misread. */
function homeOfCopies(): string {
  const cached = writablePath(cacheFolder('devkits'));
  if (cached && !UNFIT_FOR_KBUILD.test(cached)) return cached;
  const home = path.join(temporaryFolder(), `kfetch-tui-devkits-${process.getuid?.()}`);
  // Programs are run from there, and anyone can make a folder of that name.
  const found = lstatSync(home, { throwIfNoEntry: false });
  if (!found) mkdirSync(home, { recursive: true, mode: 0o700 });
  const stats = found ?? lstatSync(home);
  if (stats.isDirectory() && stats.uid === process.getuid?.()) return home;
  throw new UserError(`${home} belongs to another user. Set TMPDIR to a folder of your own.`);
}

/** A hash that any write to a tree changes, since no program can set a file's time of change. */
function sealOf(tree: string): string {
  const stampsUnder = (folder: string): string[] =>
    readdirSync(tree + folder, { withFileTypes: true }).flatMap((entry) => {
      const name = `${folder}/${entry.name}`;
      if (entry.isDirectory()) return [name, ...stampsUnder(name)];
      const { size, ctimeMs } = lstatSync(tree + name);
      return `${name} ${size} ${ctimeMs}`;
    });
  try {
    return contentHash([stampsUnder('').sort().join()]);
  } catch {
    return 'unreadable';
  }
}

/**
 * The kernel tree that every tool is given in place of the devkit. It has no links, and names none of
 * the user's folders. Builds and processes share it. A Makefile may write to it, so it has a seal.
 */
export class DevkitCopy {
  private static readonly shared = new Map<string, DevkitCopy>();
  readonly tree: string;
  /** The seal that the tree had when this process last looked at it. */
  private seal?: string;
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
    const folder = path.join(homeOfCopies(), contentHash([`${FORMAT}`, identity]).slice(0, 16));
    if (!this.shared.has(folder)) this.shared.set(folder, new DevkitCopy(devkit, folder));
    return this.shared.get(folder)!;
  }

  /** Makes the copy unless an intact one is there, and gives its seal. */
  async prepare(): Promise<string> {
    if (this.seal !== undefined && this.seal === this.storedSeal()) return this.seal;
    return (this.preparing ??= this.restore().finally(() => (this.preparing = undefined)));
  }

  /** Whether nothing has changed since `prepare` gave this seal. If not, the next call mends that. */
  isIntact(seal: string): boolean {
    if (sealOf(this.tree) === seal) return true;
    this.seal = undefined;
    return false;
  }

  private storedSeal(): string | undefined {
    try {
      return readFileSync(path.join(this.folder, SEAL), 'utf8');
    } catch {
      return undefined;
    }
  }

  private isSound(): boolean {
    const stored = this.storedSeal();
    return stored !== undefined && stored === sealOf(this.tree);
  }

  private async restore(): Promise<string> {
    const home = path.dirname(this.folder);
    try {
      if (!this.isSound()) await this.make(home);
      utimesSync(this.folder, new Date(), new Date());
      return (this.seal = readFileSync(path.join(this.folder, SEAL), 'utf8'));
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
      addDebugMacro(path.join(made, TREE));
      await writeFile(path.join(made, SEAL), sealOf(path.join(made, TREE)));
      if (existsSync(this.folder) && !this.isSound())
        await rename(this.folder, path.join(work, 'damaged')).catch(() => {});
      await rename(made, this.folder).catch((error) => {
        if (!this.isSound()) throw error;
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
    .map((folder) => ({ folder, used: statTarget(folder)?.mtimeMs ?? 0 }))
    .sort((a, b) => b.used - a.used);
  for (const { folder, used } of copies.slice(KEPT_COPIES))
    if (Date.now() - used > 3600_000) await removeFolder(folder);
}
