import { expect, it } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { scoreOf } from '../../../source/check/verdict.js';
import { gradeDriver } from '../../../source/kfetch/grade.js';
import { openTarget } from '../../../source/target/index.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';
import { CORRECT } from '../../fixtures/graded-drivers/correct.js';
import { MISBEHAVING } from '../../fixtures/graded-drivers/misbehaving.js';
import { WRONG_OUTPUT } from '../../fixtures/graded-drivers/wrong-output.js';
import { GREETER } from '../../fixtures/ts-drivers/greeter.js';
import { FEW_SCHEDULES, temporaryDriver, testVerdicts } from './graded.js';

const bundled = (changes = {}) => openTarget({ ...DEFAULT_BOOT_OPTIONS, copy: [], ...changes }, {});

testVerdicts(CORRECT, 'ts');
testVerdicts({ ...WRONG_OUTPUT, ...MISBEHAVING }, 'ts', FEW_SCHEDULES);

it('takes no point from a correct driver on the smallest guest, with an odd name', async () => {
  const target = await bundled({ harts: 1, memoryMegabytes: 64, hostname: '企鵝 one' });
  const { items, findings } = await gradeDriver(target, { schedules: FEW_SCHEDULES });
  expect([scoreOf(items), findings]).toEqual([100, []]);
  expect(items.find(({ id }) => id === 'cpus')?.detail).not.toContain('offline');
});

it('decides points under an ordinary name, even if --hostname gives a long one', async () => {
  const driver = temporaryDriver({
    language: 'ts',
    edits: { ').nodename;': ').nodename.slice(0, 30);' },
  });
  const target = await bundled({ driver, hostname: 'x'.repeat(40) });
  const { items, findings } = await gradeDriver(target, { schedules: FEW_SCHEDULES });
  expect([scoreOf(items), findings]).toEqual([
    100,
    [{ kind: 'long-name', message: expect.stringContaining('a hostname of 31 characters') }],
  ]);
});

it('tells a module that is no kfetch driver so, rather than to rename its node', async () => {
  const driver = driverFolder({ 'greeter.ts': GREETER });
  const { items } = await gradeDriver(await bundled({ driver }));
  expect(items.find(({ id }) => id === 'node')?.detail).toContain(
    'check any other with --no-rubric',
  );
});

it.each(['building', 'trying every mask', 'varying the guest', 'searching schedules'])(
  'stops with the reason of its signal while %s',
  async (last) => {
    const stop = new AbortController();
    const onStep = (step: string) => void (step === last && stop.abort(new Error('enough')));
    const grading = gradeDriver(await bundled(), { signal: stop.signal, onStep });
    await expect(grading).rejects.toThrow('enough');
  },
);
