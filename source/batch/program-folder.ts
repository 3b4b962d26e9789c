import path from 'node:path';
import { packageRoot } from '../../kernel/host/package-root.js';

/** The built program, with the entry points of its other processes. */
export const programFolder: string = path.join(packageRoot, 'dist');
