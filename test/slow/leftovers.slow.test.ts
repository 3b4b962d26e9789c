/** The probes read the kernel's structures, which differ between versions and grow with lockdep. */
import path from 'node:path';
import { describe } from 'vitest';
import { ownInstallation } from '../../kernel/toolchain/own-kernel.js';
import { ensureLinux } from '../../kernel/toolchain/setup/index.js';
import { leftoversSuite } from '../kernel/linux/probes/leftovers-suite.js';
import { linuxInstallation } from '../support/linux.js';
import { courseKernel } from './course-kernel.js';

const { image, kdir } = await courseKernel();
const kconfig = [path.join(import.meta.dirname, 'kconfig', 'debug.config')];
const debugLinux = await ensureLinux({ kconfig });

describe('on a defconfig Linux 6.1', () => {
  const more = {
    netfilter: { netfilter: 'a netfilter hook (call nf_unregister_net_hook() first)' },
    input: { input: 'an input handler (call input_unregister_handler() first)' },
  };
  leftoversSuite(() => ownInstallation(image, kdir, {}), { more });
});

describe('with KASAN, lockdep and debug objects', () =>
  leftoversSuite(() => debugLinux, { only: ['timer', 'delayed', 'queued'] }));

describe('in a sanitized build', () => leftoversSuite(linuxInstallation, { sanitize: true }));
