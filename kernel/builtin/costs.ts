/**
 * The cycles that the kernel's TypeScript is charged, a cycle being one instruction's time.
 * `test/bench/calibrate.ts` compares them with Linux on the same machine.
 */
export const Cost = {
  /** Into the kernel and out again, for a system call, a fault or an interrupt. */
  trap: 230,
  interrupt: 1500,
  contextSwitch: 2500,
  wakeUp: 1500,
  /** Setting a timer and taking it away. */
  timer: 1500,

  /** Allocating a page and filling it. */
  page: 3500,
  fork: 40_000,
  exec: 60_000,
  exit: 40_000,

  pathComponent: 300,
  open: 2500,
  close: 1700,
  /** What `read` and `write` do before they reach the file. */
  transfer: 130,
  /** Making the text of a file in /proc or /sys. */
  generate: 5000,

  /** One copy to or from a process, and each 8 bytes of it. */
  userCopy: 50,
  copyWord: 2.5,
  kmalloc: 120,
  kfree: 80,
  lock: 20,
  unlock: 15,
  /** One check of a spinlock that is taken. */
  spin: 100,

  /** Any function that a driver calls, besides what is listed for it. */
  kernelCall: 20,
  /** One turn of a driver's loop, or one call of its own functions. */
  driverStep: 8,
  /** Formatting: each call, and each byte made. */
  format: 150,
  formatByte: 26,
  /** A log line, and each byte of it on its way to a console. */
  printk: 3000,
  printkByte: 100,
  /** Each task, when walking the task list. */
  visitTask: 5,
  /** Adding or removing a class or a device. */
  deviceModel: 140_000,
  loadModule: 300_000,
  unloadModule: 50_000,
} as const;

export const copyCost = (bytes: number): number => Math.ceil((bytes / 8) * Cost.copyWord);
