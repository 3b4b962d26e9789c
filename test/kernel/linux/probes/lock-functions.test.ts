import { expect, test } from 'vitest';
import { lockFunction } from '../../../../kernel/linux/probes/lock-functions.js';

test.each([
  ['mutex_lock_nested', 'mutex_lock'],
  ['mutex_lock_interruptible_nested', 'mutex_lock_interruptible'],
  ['_mutex_lock_nest_lock', 'mutex_lock'],
  ['_down_write_nest_lock', 'down_write'],
  ['down_read_non_owner', 'down_read'],
  ['up_read_non_owner', 'up_read'],
  ['_raw_spin_lock_nest_lock', '_raw_spin_lock'],
  ['_raw_spin_lock_irqsave_nested', '_raw_spin_lock_irqsave'],
])("lockdep's %s does what %s does", (withLockdep, plain) => {
  expect(lockFunction(plain)).toBeDefined();
  expect(lockFunction(withLockdep)).toEqual(lockFunction(plain));
});
