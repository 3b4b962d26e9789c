import { statSync } from 'node:fs';
import type { Isolation } from '../../kernel/guest/driver.js';
import type { BootOptions } from '../../kernel/guest/index.js';
import type { SetupOptions } from '../../kernel/toolchain/setup/index.js';

export interface TrustOptions {
  /** What the user allows for other people's code where no sandbox can start. Default: nothing. */
  readonly withoutSandbox?: Exclude<Isolation, 'sandbox'>;
}

export function isArchivePath(name: string): boolean {
  if (!/\.zip$/i.test(name)) return false;
  try {
    return !statSync(name).isDirectory();
  } catch {
    return true;
  }
}

/** What the user chose on the command line. It is plain data, so it can go to a worker. */
export interface SessionOptions extends BootOptions, SetupOptions, TrustOptions {
  /** A path. Without one, the bundled driver runs. */
  readonly driver?: string;
  /** Without a driver: run the bundled C one, not the TypeScript one. */
  readonly linux?: boolean;
  /** The paths of the user's own Image, devkit and initramfs. */
  readonly kernel?: string;
  readonly kdir?: string;
  readonly initrd?: string;
  /** For the driver's `insmod`, each `name=value`. */
  readonly parameters?: readonly string[];
  /** Set for a driver that is someone else's code. No Image or devkit is then looked for beside it. */
  readonly isolation?: Isolation;
  /** More of the kernel's command line. */
  readonly append?: string;
  /** Host files for the guest's `/`. */
  readonly copy: readonly string[];
}

export type WatchMode = 'events' | 'poll' | 'off';

export const bootOptionsOf = ({ harts, memoryMegabytes, hostname }: BootOptions): BootOptions => ({
  harts,
  memoryMegabytes,
  hostname,
});

export const isModulePath = (driver = ''): boolean => /\.ko(\.(gz|xz|zst))?$/.test(driver);
