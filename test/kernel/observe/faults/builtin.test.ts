import path from 'node:path';
import { bootBuiltin } from '../../../../kernel/builtin/boot.js';
import { openTypeScriptDriver } from '../../../../kernel/toolchain/typescript/index.js';
import { FaultyGuest } from './faulty-guest.js';
import { describeFaults } from './suite.js';

const DRIVER = path.join(import.meta.dirname, 'driver', 'faulty.ts');

describeFaults(new FaultyGuest(bootBuiltin, () => openTypeScriptDriver(DRIVER)));
