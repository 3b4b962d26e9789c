import { AT_FDCWD } from '../../user/abi.js';
import { Cost } from '../costs.js';
import { getString } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import { Folder, Link, type Node } from './nodes.js';

const NAME_MAX = 255;

/** Where a path leads. Only its last name may be missing. */
export interface ResolvedPath {
  readonly folder: Folder;
  readonly name: string;
  readonly node: Node | undefined;
  /** Absolute, and free of links. */
  readonly path: string;
}

function walk(root: Folder, path: string, followLast: boolean): ResolvedPath {
  const trail: ResolvedPath[] = [{ folder: root, name: '', node: root, path: '' }];
  // A closing slash asks for a folder, as a closing dot does.
  const names = path.replace(/\/$/, '/.').split('/').filter(Boolean);
  for (let name; (name = names.shift()) !== undefined;) {
    const { node: folder = fail('ENOENT'), path: above } = trail.at(-1)!;
    if (!(folder instanceof Folder)) fail('ENOTDIR');
    if (Buffer.byteLength(name) > NAME_MAX) fail('ENAMETOOLONG');
    if (name === '..' && trail.length > 1) trail.pop();
    if (name === '.' || name === '..') continue;
    const node = folder.entries().get(name);
    // The only links are the kernel's own, which are relative and form no loop.
    if (node instanceof Link && (followLast || names.length > 0)) {
      names.unshift(...node.target().split('/'));
    } else {
      trail.push({ folder, name, node, path: `${above}/${name}` });
    }
  }
  return trail.at(-1)!;
}

function* follow(task: Task, at: number, given: string, followLast: boolean): Work<ResolvedPath> {
  if (given === '') fail('ENOENT');
  const start = (): string =>
    at === AT_FDCWD ? task.workingFolder : task.descriptors.get(at).file.path;
  const path = given.startsWith('/') ? given : `${start()}/${given}`;
  yield Cost.pathComponent * given.split('/').length;
  return walk(task.kernel.root, path, followLast);
}

/** Follows the path at a user address. A relative one starts at the descriptor `at`. */
export function* resolvePath(
  task: Task,
  at: number,
  address: number,
  followLast = true,
): Work<ResolvedPath> {
  return yield* follow(task, at, yield* getString(task, address), followLast);
}

/** For a folder that is to be made, which alone may be missing although a slash follows it. */
export function* resolveNewFolder(task: Task, at: number, address: number): Work<ResolvedPath> {
  const given = yield* getString(task, address);
  return yield* follow(task, at, given.replace(/(?<=[^/])\/+$/, ''), false);
}

export function* findNode(task: Task, at: number, address: number, followLast = true): Work<Node> {
  return (yield* resolvePath(task, at, address, followLast)).node ?? fail('ENOENT');
}
