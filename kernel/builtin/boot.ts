import { Machine } from '../../machine/machine.js';
import type { BootOptions } from '../guest.js';
import { sethostname } from '../user/system-calls.js';
import { BuiltinGuest } from './builtin-guest.js';

/** Gives a running built-in kernel with no module loaded. Every boot leads to the same state. */
export async function bootBuiltin(options: BootOptions): Promise<BuiltinGuest> {
  const guest = new BuiltinGuest(new Machine(options), () => sethostname(options.hostname));
  await guest.boot();
  return guest;
}
