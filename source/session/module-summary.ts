import type { ModuleImage } from '../../kernel/guest/driver.js';
import type { Guest } from '../../kernel/guest/index.js';
import { stat } from '../../kernel/user/files.js';
import { scanCleanGuest, takeInventory } from '../../kernel/user/inventory/index.js';
import { orElse, sleep } from '../../kernel/user/system-calls.js';
import { isMeantAsKfetch, KFETCH_PATH } from '../kfetch/device.js';
import type { Target } from '../target/index.js';
import { inventoryLines } from '../text/entry-lines.js';
import type { Line } from '../text/line.js';

/** Deferred probes run from a work queue, after `insmod` has returned. */
const LATE_PROBES = 50e6;

/**
 * Lists what a loaded module has created. Gives nothing for a kfetch driver, even one that has
 * failed to make its node, since the course's client is the one to speak of that.
 */
export async function moduleSummary(
  guest: Guest,
  module: ModuleImage,
  boot: Target['boot'],
): Promise<Line[] | undefined> {
  if (isMeantAsKfetch(module) || (await guest.run(orElse(stat(KFETCH_PATH), undefined))))
    return undefined;
  await guest.run(sleep(LATE_PROBES));
  const clean = await scanCleanGuest(boot);
  return inventoryLines(module.name, await guest.run(takeInventory(clean)));
}
