import type { CallSite } from '../../guest/driver.js';
import { placeOf } from '../../guest/fault.js';

const ASSIGNMENT = /([A-Za-z_](?:[\w.[\]]|->)*)\s*=(?!=)/;

/** What to call memory that a line allocates: `*buf` if the line assigns it to `buf`. */
export function blockName(site: CallSite): string {
  const pointer = ASSIGNMENT.exec(site.at?.text ?? '')?.[1];
  return pointer ? `*${pointer}` : `the memory from ${placeOf(site)}`;
}
