/** What the rest of the program knows of archives without loading the code that reads them. */
import { statSync } from 'node:fs';
import type { Isolation } from '../../../kernel/guest/driver.js';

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
