/** The exercise's own operations, with which the checks for any driver reach every field. */
import type { Program } from '../../kernel/guest/program.js';
import { attempt, sethostname } from '../../kernel/user/system-calls.js';
import type { Operation } from '../check/bugs/operations.js';
import { kfetch } from './client.js';
import { FULL_MASK, KFETCH_FIELDS } from './device.js';

/** The most that Linux allows. */
const LONGEST_HOSTNAME = 'h'.repeat(64);

function* runClients(masks: readonly (number | undefined)[], hostname?: string): Program<void> {
  if (hostname) yield* sethostname(hostname);
  for (const mask of masks) yield* attempt(kfetch(mask));
}

export const KFETCH_OPERATIONS: readonly Operation[] = [
  {
    occasion: 'during kfetch with each flag',
    run: (guest) =>
      guest.run(runClients([undefined, ...KFETCH_FIELDS.map(({ bit }) => bit), FULL_MASK])),
  },
  {
    occasion: `during kfetch -a with a hostname of ${LONGEST_HOSTNAME.length} characters`,
    run: (guest) => guest.run(runClients([FULL_MASK], LONGEST_HOSTNAME)),
  },
];
