/**
 * Globals of Node that make no sense in a kernel, or that would make runs differ. Using one is an
 * error that says what to use instead. This catches mistakes; it is no sandbox.
 */
const NO_HOST = 'a driver cannot reach the host';
const ADVICE = {
  console: 'use await pr_info(…)',
  Date: 'use await ktime_get_ns()',
  performance: 'use await ktime_get_ns()',
  setTimeout: 'use await msleep(…)',
  setInterval: 'use await msleep(…)',
  setImmediate: 'use await schedule()',
  queueMicrotask: 'use await schedule()',
  Promise: 'await each call by itself',
  Buffer: 'use Uint8Array',
  require: 'use import',
  eval: 'write the code out',
  Function: 'write the code out',
  fetch: NO_HOST,
  process: NO_HOST,
  global: NO_HOST,
  globalThis: NO_HOST,
  Atomics: 'use atomic_t',
};

function refuse(name: string, advice: string): PropertyDescriptor {
  return {
    get() {
      throw new ReferenceError(`${name} does not exist in a kernel; ${advice}`);
    },
  };
}

/** To stand between a driver and the real globals. */
export const hiddenGlobals: object = Object.create(null, {
  ...Object.fromEntries(
    Object.entries(ADVICE).map(([name, advice]) => [name, refuse(name, advice)]),
  ),
  Math: {
    value: Object.create(Math, { random: refuse('Math.random', 'use await get_random_u32()') }),
  },
});
