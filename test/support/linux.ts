import { ensureLinux, type LinuxInstallation } from '../../kernel/toolchain/setup/index.js';

/** The default Linux, for `*.linux.test.ts` files. A cold cache takes minutes, so run `setup` first. */
export function linuxInstallation(): Promise<LinuxInstallation> {
  return ensureLinux();
}
