import path from 'node:path';
import { bootBuiltin } from '../../../kernel/builtin/boot.js';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { bootLinux } from '../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../kernel/toolchain/kbuild/index.js';
import type { LinuxInstallation } from '../../../kernel/toolchain/setup/index.js';
import {
  bundledTypeScriptDriver,
  openTypeScriptDriver,
} from '../../../kernel/toolchain/typescript/index.js';
import type { Subject } from './subject.js';

const probe = (extension: string) => path.join(import.meta.dirname, 'probe', `probe.${extension}`);

export const builtinSubject: Subject = {
  boot: bootBuiltin,
  open: (driver) =>
    openTypeScriptDriver(driver === 'kfetch' ? bundledTypeScriptDriver : probe('ts')),
};

export const linuxSubject = (linux: LinuxInstallation): Subject => ({
  boot: (options) => bootLinux(linux, options),
  open: (driver) => openCDriver(driver === 'kfetch' ? bundledCDriver : probe('c'), linux),
});
