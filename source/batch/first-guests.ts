import type { Guest } from '../../kernel/guest/index.js';
import type { Target } from '../target/index.js';

/** One grading boots two: for the rubric, and for the search of schedules. */
const KEPT = 2;
const firstGuests: Guest[] = [];

/**
 * V8 optimises the emulator for the one machine that it has seen, and throws that code away when the
 * machine is collected. While the first guests stay reachable, it makes code that fits any machine,
 * which saves a worker a quarter of its own CPU time. They are stopped, and never used again.
 */
export const keepingFirstGuests =
  (boot: Target['boot']): Target['boot'] =>
  async (changes) => {
    const guest = await boot(changes);
    if (firstGuests.length < KEPT) firstGuests.push(guest);
    return guest;
  };
