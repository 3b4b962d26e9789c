import type { Program } from '../../kernel/guest/program.js';
import { stat } from '../../kernel/user/files.js';
import { readText } from '../../kernel/user/inventory/fallbacks.js';
import { orElse } from '../../kernel/user/system-calls.js';
import { KFETCH_PATH } from '../kfetch/device.js';

export interface Presence {
  /** A module is `changing` while its init or exit function runs. */
  readonly module: 'live' | 'changing' | 'gone';
  readonly hasKfetchNode: boolean;
}

/** Asks the guest, since the user may have run `rmmod`, `insmod` or `mknod`. */
export function* presenceOf(moduleName: string): Program<Presence> {
  const state = yield* readText(`/sys/module/${moduleName}/initstate`);
  const node = yield* orElse(stat(KFETCH_PATH), undefined);
  return {
    module: state === 'live' ? 'live' : state ? 'changing' : 'gone',
    hasKfetchNode: node?.type === 'character',
  };
}
