import path from 'node:path';
import { packageRoot } from '../package-root.js';

/** The folder of the model answer in C: the driver, its header, its client and a Makefile. */
export const bundledCDriver: string = path.join(packageRoot, 'kernel', 'drivers', 'kfetch');
