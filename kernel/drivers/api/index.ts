/**
 * `kfetch-tui/driver`: what a TypeScript driver may use. Names and meanings are Linux's.
 *
 * Every function of the kernel is called with `await`, and another CPU may run at each such call.
 * Macros that only declare or compute something, such as `DEFINE_MUTEX` and `MAJOR`, need none.
 *
 * This folder imports nothing from outside, so that a copy of it gives an editor the types.
 */
export * from './device.js';
export * from './errno.js';
export * from './fs.js';
export * from './locks.js';
export * from './memory.js';
export * from './module.js';
export * from './printk.js';
export * from './system.js';
