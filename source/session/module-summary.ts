import type { ModuleImage } from '../../kernel/guest/driver.js';
import type { Guest } from '../../kernel/guest/index.js';
import { scanCleanGuest, takeInventory } from '../../kernel/user/inventory/index.js';
import { sleep } from '../../kernel/user/system-calls.js';
import { isExerciseDriver } from '../kfetch/live/index.js';
import type { Target } from '../target/index.js';
import { inventoryLines } from '../text/entry-lines.js';
import type { Line } from '../text/line.js';

/** Deferred probes run from a work queue, after `insmod` has returned. */
const LATE_PROBES = 50e6;

/**
 * Lists what a loaded module has created. Gives nothing for a driver of the exercise, even one that
 * has failed to make its node, since the course's client reports on those.
 */
export async function moduleSummary(
  guest: Guest,
  module: ModuleImage,
  boot: Target['boot'],
): Promise<Line[] | undefined> {
  if (await isExerciseDriver(guest, module)) return undefined;
  await guest.run(sleep(LATE_PROBES));
  const clean = await scanCleanGuest(boot);
  return inventoryLines(module.name, await guest.run(takeInventory(clean)));
}
