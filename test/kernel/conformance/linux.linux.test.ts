import { linuxInstallation } from '../../support/linux.js';
import { linuxSubject } from './subjects.js';
import { describeConformance } from './suite.js';

describeConformance(linuxSubject(await linuxInstallation()));
