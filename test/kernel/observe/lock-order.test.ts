import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LockNode, LockOrders, PROCESS_CONTEXT } from '../../../kernel/observe/lock-order.js';

const LOCKS = [0, 1, 2, 3, 4];

/** Each path takes its mutexes in turn, and then releases them all. */
function isReported(paths) {
  const orders = new LockOrders();
  const locks = LOCKS.map((name) => ({ node: new LockNode(), lockClass: { name, kind: 'mutex' } }));
  // The paths share their lines, as if they called the same functions.
  const claims = locks.map((lock) => ({ ...lock, mode: 'exclusive', site: { function: 'take' } }));
  return paths
    .map((path) => path.map((lock) => claims[lock]))
    .some((path) =>
      path.some(
        (claim, index) => orders.taken(claim, path.slice(0, index), PROCESS_CONTEXT).length,
      ),
    );
}

/** Tries every schedule of one task for each path. A state is how many locks each task has. */
function canDeadlock(paths) {
  const states = new Set([paths.map(() => 0).join('')]);
  for (const key of states) {
    const state = [...key].map(Number);
    const active = [...paths.keys()].filter((task) => state[task] < paths[task].length);
    const held = active.flatMap((task) => paths[task].slice(0, state[task]));
    const able = active.filter((task) => !held.includes(paths[task][state[task]]));
    if (active.length > 0 && able.length === 0) return true;
    for (const task of able) states.add(state.with(task, state[task] + 1).join(''));
  }
  return false;
}

test('orders are reported exactly when some schedule of them deadlocks', () => {
  const paths = fc.array(fc.shuffledSubarray(LOCKS, { minLength: 2, maxLength: 4 }), {
    minLength: 2,
    maxLength: 4,
  });
  fc.assert(
    fc.property(paths, (each) => void expect(isReported(each)).toBe(canDeadlock(each))),
    { seed: 1, numRuns: 500 },
  );
});
