import { expect, it } from 'vitest';
import { RACY } from '../../fixtures/graded-drivers/concurrent.js';
import { runCli } from '../../support/cli.js';
import { testFirstFormat, testHunt } from './hunt-suite.js';

testHunt(RACY['copies-after-unlocking']!, 'kfetch_mod.c');

it('does not blame the driver for CPUs that were left offline', async () => {
  const { status, stderr } = await runCli(['hunt', '--linux', '--append', 'maxcpus=2']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('needs 4 CPUs online')]);
});

testFirstFormat('racy.c', 'a5d629-SETTING-0-b12a17', 'the l');
