import type { Task } from '../process/task.js';
import { fail } from '../work.js';
import { Folder } from './nodes.js';
import type { ResolvedPath } from './paths.js';

interface Mount {
  readonly source: string;
  readonly type: string;
  /** Its `node` is the folder that the mount hides. */
  readonly place: ResolvedPath & { readonly node: Folder };
}

/** Where the kernel's file systems appear. A mount puts one's root in the place of a folder. */
export class Mounts {
  /** Oldest first. */
  readonly table: Mount[] = [];

  /** `roots` are by type. Each type has one tree, however often it is mounted. */
  constructor(readonly roots: ReadonlyMap<string, Folder>) {}

  isMountPoint(path: string): boolean {
    return this.table.some(({ place }) => place.path === path);
  }

  mount(source: string, type: string, place: ResolvedPath): void {
    const { folder, name, path, node = fail('ENOENT') } = place;
    const root = this.roots.get(type) ?? fail('ENODEV');
    if (!(node instanceof Folder)) fail('ENOTDIR');
    // Mounts are made in the tree itself, so one within another could make a loop.
    const isInside = this.table.some((mount) => `${path}/`.startsWith(`${mount.place.path}/`));
    if (path === '' || isInside) fail('EBUSY');
    folder.editable().set(name, root);
    this.table.push({ source, type, place: { ...place, node } });
  }

  unmount(path: string, tasks: readonly Task[]): void {
    const index = this.table.findIndex(({ place }) => place.path === path);
    const { place } = this.table[index] ?? fail('EINVAL');
    const pathsInUse = tasks.flatMap(({ state, descriptors, workingFolder }) =>
      state === 'zombie'
        ? []
        : [workingFolder, ...descriptors.numbers().map((fd) => descriptors.get(fd).file.path)],
    );
    if (pathsInUse.some((used) => `${used}/`.startsWith(`${path}/`))) fail('EBUSY');
    place.folder.editable().set(place.name, place.node);
    this.table.splice(index, 1);
  }
}
