import { expect, it } from 'vitest';
import { RACY } from '../../fixtures/graded-drivers/concurrent.js';
import { runCli } from '../../support/cli.js';
import { temporaryDriver } from '../kfetch/graded.js';
import { testFirstFormat, testHunt } from './hunt-suite.js';

testHunt(RACY['typescript-copies-after-unlocking']!, 'kfetch.ts');

it.each([
  ['build', { 'let row = 0;': 'let row = ;' }],
  ['load', { 'await find_cpu_model();': 'return -EINVAL;' }],
  ['load', { "DEV_NAME = 'kfetch'": "DEV_NAME = 'other'" }],
  ['oops', { 'return cpu_model.value;': "throw new Error('no model');" }],
])('reports a driver that fails by itself as %s', async (kind, edits) => {
  const { status, stdout } = await runCli(['hunt', temporaryDriver({ language: 'ts', edits })]);
  expect(status).toBe(1);
  expect(stdout).toContain('not searched');
  expect(stdout).toContain(`error[${kind}]`);
});

it.each([
  [['--seed', 'x'], '--seed takes a number'],
  [['--schedules', '0'], '--schedules takes a number'],
  [['--replay', 'x'], 'needs a token'],
  [['--replay', 'abc123-00ff-0-a1', '--seed', '1'], 'takes no --seed'],
])('refuses %j', async (flags, reason) => {
  const result = await runCli(['hunt', ...flags]);
  expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(reason) });
});

testFirstFormat('racy.ts', '662756-b38f-0-b8a14', 'odd a');
