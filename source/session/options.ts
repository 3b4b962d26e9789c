import type { BootOptions } from '../../kernel/guest.js';

/** What the user chose on the command line. It is plain data, so it can go to a worker. */
export interface SessionOptions extends BootOptions {
  /** A path. Without one, the bundled driver runs. */
  readonly driver?: string;
  /** Without a driver: run the bundled C one, not the TypeScript one. */
  readonly linux?: boolean;
  readonly linuxSource?: string;
  readonly crossCompile?: string;
  /** More of the kernel's command line. */
  readonly append?: string;
  /** Host files for the guest's `/`. */
  readonly copy: readonly string[];
}

export type WatchMode = 'events' | 'poll' | 'off';
