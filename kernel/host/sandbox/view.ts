/** What a sandboxed program sees of the host, as arguments for bubblewrap. */
import { existsSync, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import path from 'node:path';
import { isWithin } from '../files.js';

/** Each path has the same name inside as outside. */
export interface SandboxView {
  /** Files and folders to show besides the system's programs and libraries. */
  readonly readOnly?: readonly string[];
  /** Whatever a program leaves in these is untrusted, and may be a link or a FIFO. */
  readonly writable?: readonly string[];
}

const TMP_BYTES = 64 << 20;

/** Not the whole of /usr, since containers often keep their work in /usr/src. */
const SYSTEM_PREFIXES = ['/', '/usr', '/usr/local'];
const SYSTEM_DATA = ['/usr/share', '/etc/alternatives', '/etc/ld.so.cache'];
const INSTALLED_NAME =
  /^(s?bin|lib(32|64|x32|exec)?|include|sysroot|\w+-(\w+-)?linux-(gnu|musl)\w*)$/;

/** The programs, libraries and headers under a prefix, which may be somebody's home folder. */
export function installedFolders(prefix: string): string[] {
  return (existsSync(prefix) ? readdirSync(prefix) : [])
    .filter((name) => INSTALLED_NAME.test(name))
    .map((name) => path.join(prefix, name))
    .filter(existsSync);
}

/** `canSize` tells whether this bubblewrap can bound a tmpfs. If not, /tmp is read-only. */
export function viewArguments(
  { readOnly = [], writable = [] }: SandboxView,
  canSize: boolean,
): string[] {
  const bind = (option: string, files: readonly string[]): string[] =>
    files.map((file) => path.resolve(file)).flatMap((file) => [option, file, file]);
  const systemPaths = [
    ...SYSTEM_PREFIXES.flatMap(installedFolders),
    ...SYSTEM_DATA.filter(existsSync),
  ];
  const shown = readOnly.filter((file) => !systemPaths.some((folder) => isWithin(folder, file)));
  const system = systemPaths.flatMap((file) =>
    lstatSync(file).isSymbolicLink()
      ? ['--symlink', readlinkSync(file), file]
      : bind('--ro-bind', [file]),
  );
  return [
    ...system,
    ...['--proc', '/proc', '--dev', '/dev'],
    ...(canSize ? ['--size', `${TMP_BYTES}`, '--tmpfs', '/tmp'] : []),
    ...bind('--ro-bind', shown),
    ...bind('--bind', writable),
    // /dev and / are held in memory, which a program could otherwise fill.
    ...['/proc', '/dev', '/'].flatMap((folder) => ['--remount-ro', folder]),
  ];
}
