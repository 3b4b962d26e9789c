/** Where the bundled C driver and the examples lie. */
import path from 'node:path';
import { packageRoot } from '../host/package-root.js';

/** The folder of the model answer in C: the driver, its header, its client and a Makefile. */
export const bundledCDriver: string = path.join(packageRoot, 'kernel', 'drivers', 'kfetch');

export interface Example {
  /** The module's name. Its source is this with `.c`. */
  readonly module: string;
  readonly summary: string;
}

/** In the order in which to read them. */
export const EXAMPLES = {
  hello: { module: 'hello', summary: 'int, string and array parameters' },
  buffer: { module: 'buffer', summary: 'a semaphore, llseek, ioctl, mmap and mknod' },
  endless: { module: 'endless', summary: 'an endless read-only device with a class' },
  kobjects: { module: 'kobjects', summary: 'an attribute group, and a kset with a ktype' },
  platform: { module: 'lamp', summary: 'platform devices and a driver, with devm' },
  rtc: { module: 'alarm_clock', summary: 'device tree, MMIO, an interrupt and a workqueue' },
  bus: { module: 'toy_bus', summary: 'deferred probe, a device link and sync_state' },
  contention: { module: 'contention', summary: 'threads that contend for locks, beside RCU' },
} satisfies Record<string, Example>;

export type ExampleName = keyof typeof EXAMPLES;

export function isExampleName(name: string): name is ExampleName {
  return Object.hasOwn(EXAMPLES, name);
}

export function exampleFolder(name: ExampleName): string {
  return path.join(packageRoot, 'kernel', 'drivers', 'examples', name);
}
