import { expect, it, onTestFinished } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { fork, sethostname, wait } from '../../../../kernel/user/system-calls.js';
import { CorruptionCounter } from '../../../../source/kfetch/live/corruption-counter.js';
import { openTarget } from '../../../../source/target/index.js';
import type { Edits } from '../../../fixtures/graded-drivers/recipe.js';
import { temporaryDriver } from '../graded.js';

/** Counts while three clients only read, and a fourth changes the mask and then the hostname. */
async function countWith(edits: Edits) {
  const driver = temporaryDriver({ language: 'ts', edits });
  const { project, boot } = await openTarget({ ...DEFAULT_BOOT_OPTIONS, copy: [], driver }, {});
  const guest = await boot();
  onTestFinished(() => guest.dispose());
  await guest.load((await project.build()).module!);
  const counter = new CorruptionCounter();
  function* client(masks: (number | undefined)[]) {
    for (const mask of masks) yield* counter.client(mask);
  }
  function* crowd(masks: (number | undefined)[]) {
    for (let count = 0; count < 3; count++) yield* fork(client(Array(30).fill(undefined)));
    yield* client(masks);
    for (let count = 0; count < 3; count++) yield* wait();
  }
  await guest.run(crowd([1, 2, 4, 8, 16, 32, undefined, 5, 63, 0]));
  await guest.run(sethostname('another'));
  await guest.run(crowd([]));
  return counter.count;
}

it('counts nothing of a sound driver whose mask and hostname change', async () => {
  expect(await countWith({})).toBe(0);
});

it('counts the blocks of a driver that shares a buffer without a lock', async () => {
  const count = await countWith({
    'const snap = file.private_data;\n\n  if (await mutex_lock_interruptible(kfetch_lock)) return -ERESTARTSYS;':
      'const snap = shared;',
    'await mutex_unlock(kfetch_lock);\n  return ret;': 'return ret;',
    'let kfetch_mask': 'const shared = { text: new Uint8Array(1024), len: 0 };\nlet kfetch_mask',
  });
  expect(count).toBeGreaterThan(10);
});
