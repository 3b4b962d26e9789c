/** Open files, and the operations that a driver gives them. */
import { inKernel } from './in-kernel.js';
import type { Pointer, UserPointer } from './memory.js';
import type { module } from './module.js';

/** A device's major and minor number in one. */
export type dev_t = number;

const MINORS = 2 ** 20;
export const MKDEV = (major: number, minor: number): dev_t => major * MINORS + minor;
export const MAJOR = (dev: dev_t): number => Math.floor(dev / MINORS);
export const MINOR = (dev: dev_t): number => dev % MINORS;

/** The node in `/dev` that was opened. */
export interface inode {
  readonly i_rdev: dev_t;
}

export const imajor = (node: inode): number => MAJOR(node.i_rdev);
export const iminor = (node: inode): number => MINOR(node.i_rdev);

/** One `open` of the device. Processes share it after `fork` or `dup`. */
export interface file<Private = unknown> {
  /** The driver's own. It is null until `open` sets it. */
  private_data: Private;
  f_pos: number;
  /** The flags of `open`, such as `O_NONBLOCK`. */
  readonly f_flags: number;
  /** `FMODE_` bits. */
  f_mode: number;
}

export const O_ACCMODE = 0o3;
export const O_RDONLY = 0;
export const O_WRONLY = 0o1;
export const O_RDWR = 0o2;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;

export const FMODE_READ = 0x1;
export const FMODE_WRITE = 0x2;
/** Processes that share the file take turns to read, write and seek. Set it in `open`. */
export const FMODE_ATOMIC_POS = 0x8000;

export const SEEK_SET = 0;
export const SEEK_CUR = 1;
export const SEEK_END = 2;

/** What a handler returns: 0 or a count on success, or a negated error number. */
export type Status = number | Promise<number>;

/** `Private` is the type of each file's `private_data`. */
export interface file_operations<Private = unknown> {
  /** `THIS_MODULE`, which keeps the module loaded while a file is open. */
  owner?: module;
  open?(inode: inode, file: file<Private>): Status;
  /** Called when the last descriptor of the file is closed. */
  release?(inode: inode, file: file<Private>): Status;
  /** Gives the number of bytes copied to `buf`, or 0 at the end of the file. */
  read?(file: file<Private>, buf: UserPointer, count: number, pos: Pointer<number>): Status;
  /** Gives the number of bytes taken from `buf`. */
  write?(file: file<Private>, buf: UserPointer, count: number, pos: Pointer<number>): Status;
  /** Gives the new position. Without it, `lseek` fails with `ESPIPE`. */
  llseek?(file: file<Private>, offset: number, whence: number): Status;
  unlocked_ioctl?(file: file<Private>, cmd: number, arg: UserPointer): Status;
}

type llseek = (file: file, offset: number, whence: number) => Promise<number>;

/** For `llseek`: seeks in a file whose size counts as 0. */
export const default_llseek: llseek = inKernel;
/** For `llseek`: seeks, but refuses `SEEK_END`. */
export const no_seek_end_llseek: llseek = inKernel;
/** For `llseek`: succeeds and stays in place. */
export const noop_llseek: llseek = inKernel;
