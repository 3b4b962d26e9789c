/** Device numbers, character devices, classes, and the nodes in `/dev`. */
import type { ERR_PTR } from './errno.js';
import type { dev_t, file_operations } from './fs.js';
import { inKernel } from './in-kernel.js';
import type { Pointer } from './memory.js';
import type { module } from './module.js';
import type { FormatArgument } from './printk.js';

/**
 * Takes 256 minors of a major, and connects them to `fops`. With major 0 it picks one and gives
 * it; otherwise success is 0.
 */
export const register_chrdev: (
  major: number,
  name: string,
  fops: file_operations,
) => Promise<number> = inKernel;
export const unregister_chrdev: (major: number, name: string) => Promise<void> = inKernel;

/** Takes `count` numbers of a free major, and puts the first in `dev`. */
export const alloc_chrdev_region: (
  dev: Pointer<dev_t>,
  baseminor: number,
  count: number,
  name: string,
) => Promise<number> = inKernel;
export const register_chrdev_region: (from: dev_t, count: number, name: string) => Promise<number> =
  inKernel;
export const unregister_chrdev_region: (from: dev_t, count: number) => Promise<void> = inKernel;

/** Connects device numbers to file operations. Declare one as `const my_cdev: cdev = {}`. */
export interface cdev {
  owner?: module;
  ops?: file_operations;
}

/** Clears the cdev, so set its `owner` afterwards. */
export const cdev_init: (cdev: cdev, fops: file_operations) => Promise<void> = inKernel;
/** From here on the handlers may be called. */
export const cdev_add: (cdev: cdev, dev: dev_t, count: number) => Promise<number> = inKernel;
export const cdev_del: (cdev: cdev) => Promise<void> = inKernel;

/** C's `struct class`: a folder in `/sys/class`. */
export interface device_class {
  readonly name: string;
}

export interface device {
  readonly devt: dev_t;
}

export const class_create: (name: string) => Promise<device_class | ERR_PTR> = inKernel;
export const class_destroy: (cls: device_class) => Promise<void> = inKernel;
/** Like `class_create`, for a class that the driver has declared itself. */
export const class_register: (cls: device_class) => Promise<number> = inKernel;
export const class_unregister: (cls: device_class) => Promise<void> = inKernel;

/** Makes the node in `/dev`, named by the format. */
export const device_create: (
  cls: device_class,
  parent: device | null,
  devt: dev_t,
  drvdata: unknown,
  format: string,
  ...args: FormatArgument[]
) => Promise<device | ERR_PTR> = inKernel;
export const device_destroy: (cls: device_class, devt: dev_t) => Promise<void> = inKernel;

export const MISC_MAJOR = 10;
export const MISC_DYNAMIC_MINOR = 255;

export interface miscdevice {
  /** `misc_register` replaces `MISC_DYNAMIC_MINOR` with a free minor. */
  minor: number;
  readonly name: string;
  readonly fops: file_operations;
  /** The node's permissions. Default: 0o600. */
  readonly mode?: number;
}

/** Takes a number, connects it and makes the node. `private_data` starts as the miscdevice. */
export const misc_register: (misc: miscdevice) => Promise<number> = inKernel;
export const misc_deregister: (misc: miscdevice) => Promise<void> = inKernel;
