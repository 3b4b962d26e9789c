import { statSync } from 'node:fs';
import type { Isolation } from '../../kernel/guest/driver.js';
import { type BootOptions, DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import type { OptionValues } from './option-table.js';

/** How a zip's driver is told from its other files: it is best named `STEM_ID.c`, and else has the word. */
export type DriverNames = Readonly<Record<'stem' | 'word', string>>;

interface DriverOptions {
  readonly driverNames?: DriverNames;
  /** A path. Without one, the bundled driver runs. */
  readonly driver?: string;
  /** Set for a driver that is someone else's code. No Image or devkit is then looked for beside it. */
  readonly isolation?: Isolation;
  /** What the user allows for other people's code where no sandbox can start. Default: nothing. */
  readonly withoutSandbox?: Exclude<Isolation, 'sandbox'>;
}

/** What the user chose. It is plain data, so it can go to a worker. */
export type SessionOptions = OptionValues & BootOptions & DriverOptions;

export type WatchMode = 'events' | 'poll' | 'off';

export const withDefaults = (given: OptionValues & DriverOptions): SessionOptions => ({
  ...DEFAULT_BOOT_OPTIONS,
  ...given,
});

export const bootOptionsOf = ({ harts, memoryMegabytes, hostname }: BootOptions): BootOptions => ({
  harts,
  memoryMegabytes,
  hostname,
});

export const isModulePath = (driver = ''): boolean => /\.ko(\.(gz|xz|zst))?$/.test(driver);

export function isArchivePath(name: string): boolean {
  if (!/\.zip$/i.test(name)) return false;
  try {
    return !statSync(name).isDirectory();
  } catch {
    return true;
  }
}
