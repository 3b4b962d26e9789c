import { linuxInstallation } from '../../../support/linux.js';
import { leftoversSuite } from './leftovers-suite.js';

leftoversSuite(linuxInstallation);
