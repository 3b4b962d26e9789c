/** What a sandboxed program sees of the host, as arguments for bubblewrap. */
import { existsSync, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import path from 'node:path';

/** Each path has the same name inside as outside. */
export interface SandboxView {
  /** Files and folders to show besides the system's programs and libraries. */
  readonly readOnly?: readonly string[];
  /** Whatever a program leaves in these is untrusted, and may be a link or a FIFO. */
  readonly writable?: readonly string[];
}

const TMP_BYTES = 64 << 20;

/** Not the whole of /usr, since containers often keep their work in /usr/src. */
const SYSTEM_PARENTS = ['/', '/usr', '/usr/local'];
const SYSTEM_NAME = /^(s?bin|lib(32|64|x32|exec)?|include|share|\w+-(\w+-)?linux(-\w+)?)$/;
const SYSTEM_SETTINGS = ['/etc/alternatives', '/etc/ld.so.cache'];

function systemPaths(): string[] {
  const folders = SYSTEM_PARENTS.filter(existsSync).flatMap((parent) =>
    readdirSync(parent)
      .filter((name) => SYSTEM_NAME.test(name))
      // A /share at the top is somebody's data.
      .filter((name) => parent !== '/' || /bin|lib/.test(name))
      .map((name) => path.join(parent, name)),
  );
  return [...folders, ...SYSTEM_SETTINGS].filter(existsSync);
}

/** Whether every sandbox shows this path. */
export function isSystemPath(file: string): boolean {
  return systemPaths().some((folder) => `${file}/`.startsWith(`${folder}/`));
}

/** `canSize` tells whether this bubblewrap can bound a tmpfs. If not, /tmp is read-only. */
export function viewArguments(
  { readOnly = [], writable = [] }: SandboxView,
  canSize: boolean,
): string[] {
  const bind = (option: string, files: readonly string[]): string[] =>
    files.map((file) => path.resolve(file)).flatMap((file) => [option, file, file]);
  const system = systemPaths().flatMap((file) =>
    lstatSync(file).isSymbolicLink()
      ? ['--symlink', readlinkSync(file), file]
      : bind('--ro-bind', [file]),
  );
  return [
    ...system,
    ...['--proc', '/proc', '--dev', '/dev'],
    ...(canSize ? ['--size', `${TMP_BYTES}`, '--tmpfs', '/tmp'] : []),
    ...bind(
      '--ro-bind',
      readOnly.filter((file) => !isSystemPath(file)),
    ),
    ...bind('--bind', writable),
    // The last two are memory, which would otherwise be there to fill.
    ...['/proc', '/dev', '/'].flatMap((folder) => ['--remount-ro', folder]),
  ];
}
