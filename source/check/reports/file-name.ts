import path from 'node:path';
import type { SourceLine } from '../../../kernel/driver.js';

/** A source file as reports name it: from the driver's folder, wherever that lies. */
export const fileName = ({ file }: SourceLine, folder: string): string =>
  path.relative(folder, file);
