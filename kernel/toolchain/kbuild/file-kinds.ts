import { existsSync } from 'node:fs';
import path from 'node:path';
import { DEVKIT_MARKERS } from './devkit.js';

/** In the order of Kbuild's and make's preference. */
export const MAKEFILE_NAMES = ['Kbuild', 'Makefile', 'makefile', 'GNUmakefile'];

export function isMakefile(file: string): boolean {
  return MAKEFILE_NAMES.includes(path.basename(file)) || file.endsWith('.mk');
}

/** Also `.C`, as some editors and Windows name it. Our builds give it to Kbuild as `.c`. */
export function isCFile(file: string): boolean {
  return /\.c$/i.test(file);
}

export function isCode(file: string): boolean {
  return /\.([cChS]|inc)$/.test(file);
}

/** Whether a build makes files of this name. */
export function isProduct(file: string): boolean {
  return /(\.(o|ko|mod|mod\.c|cmd|d)|(^|\/)(Module\.symvers|modules\.order))$/.test(file);
}

/** Whether the name alone makes a file an input. Editors' swap and backup files have other names. */
export function isSourceName(file: string): boolean {
  const isHidden = path.basename(file).startsWith('.');
  return (isCode(file) || isMakefile(file)) && !isHidden && !isProduct(file);
}

/** The names also cover a tree that is still being unpacked. */
const FOREIGN_NAME = /^(\.|node_modules$|__MACOSX$|(linux|busybox|qemu|buildroot)-v?\d|.*devkit)/;
/** Something that a kernel tree, BusyBox's source, or an unpacked root file system has. */
const FOREIGN_MARKERS = [...DEVKIT_MARKERS, 'Config.in', 'bin/busybox'];

/** Whether a folder beside a driver is other people's work, such as the course's devkit. */
export function isForeignFolder(
  folder: string,
  exists: (file: string) => boolean = existsSync,
): boolean {
  return (
    FOREIGN_NAME.test(path.basename(folder)) ||
    FOREIGN_MARKERS.some((marker) => exists(path.join(folder, marker)))
  );
}
