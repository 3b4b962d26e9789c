import type { ModuleImage } from '../../kernel/guest/driver.js';
import type { Guest } from '../../kernel/guest/index.js';
import { scanCleanGuest, takeInventory } from '../../kernel/user/inventory/index.js';
import { sleep } from '../../kernel/user/system-calls.js';
import type { Target } from '../target/index.js';
import { inventoryLines } from '../text/entry-lines.js';
import type { Line } from '../text/line.js';

/** Deferred probes run from a work queue, after `insmod` has returned. */
const LATE_PROBES = 50e6;

/** Lists what a loaded module has created. */
export async function moduleSummary(
  guest: Guest,
  module: ModuleImage,
  boot: Target['boot'],
): Promise<Line[]> {
  await guest.run(sleep(LATE_PROBES));
  const clean = await scanCleanGuest(boot);
  return inventoryLines(module.name, await guest.run(takeInventory(clean, guest.deviceRanges?.())));
}
