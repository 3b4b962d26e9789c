/** What makes a file a module. The `module_` and `MODULE_` functions belong at its top level. */
import type { Status } from './fs.js';
import { inKernel } from './in-kernel.js';
import type { Pointer } from './memory.js';

export interface module {
  /** The name of the driver's file, without `.ts`. */
  readonly name: string;
}

export const THIS_MODULE: module = { name: '' };

/** Names the function that `insmod` calls. If that fails, it must first undo what it did. */
export const module_init: (init: () => Status) => void = inKernel;
/** Names the function that `rmmod` calls. */
export const module_exit: (exit: () => void | Promise<void>) => void = inKernel;

export interface ParameterTypes {
  int: number;
  uint: number;
  bool: boolean;
  charp: string;
}

/**
 * Declares a parameter, which `insmod` sets from `name=value` just before the init function runs.
 * Unless `perm` is 0 it appears in `/sys/module/MODULE/parameters`, where 0o644 lets it be changed.
 */
export const module_param: <Type extends keyof ParameterTypes>(
  name: string,
  type: Type,
  perm: number,
  initial: ParameterTypes[Type],
) => Pointer<ParameterTypes[Type]> = inKernel;

export const MODULE_LICENSE: (license: string) => void = inKernel;
export const MODULE_AUTHOR: (author: string) => void = inKernel;
export const MODULE_DESCRIPTION: (description: string) => void = inKernel;
export const MODULE_PARM_DESC: (name: string, description: string) => void = inKernel;

/** Raises the use count, which keeps `rmmod` away. Fails if the module is being removed. */
export const try_module_get: (module: module) => Promise<boolean> = inKernel;
export const module_put: (module: module) => Promise<void> = inKernel;
