import { Machine } from '../../machine/machine.js';
import type { BootOptions } from '../guest/index.js';
import { revisionOf } from '../observe/board-revision.js';
import { sethostname, setWallClock } from '../user/system-calls.js';
import { BuiltinGuest } from './builtin-guest.js';

/** Returns a running built-in kernel with no module loaded. Every boot leads to the same state. */
export async function bootBuiltin(options: BootOptions): Promise<BuiltinGuest> {
  const revision = revisionOf(options);
  const { powerOnDate, setsWallClock } = revision;
  const machine = new Machine({ ...options, powerOnDate });
  const guest = new BuiltinGuest(machine, revision, function* () {
    yield* sethostname(options.hostname);
    if (setsWallClock) yield* setWallClock(powerOnDate, machine.now);
  });
  await guest.boot();
  return guest;
}
