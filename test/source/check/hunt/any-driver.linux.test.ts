import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { packageRoot } from '../../../../kernel/host/package-root.js';
import { compileCProgram } from '../../../support/c-program.js';
import { runCli } from '../../../support/cli.js';
import { linuxInstallation } from '../../../support/linux.js';
import { racedDriver, racedFile } from './any-driver.js';

const folder = await mkdtemp(path.join(os.tmpdir(), 'kfetch-tui-raced-'));
afterAll(() => rm(folder, { recursive: true, force: true }));

const { search, expectFound } = racedDriver('raced.c', async () => {
  const { toolchain } = await linuxInstallation();
  const program = await compileCProgram(toolchain, { file: racedFile('ask.c') });
  await writeFile(path.join(folder, 'ask'), program, { mode: 0o755 });
  return [path.join(folder, 'ask')];
});

it.each([
  ...['flushed', 'completion', 'stopped-timer', 'masked', 'one-thread', 'opens', 'per-cpu'],
  ...['seqlock', 'kfifo', 'wait-queue', 'no-data', 'rcu', 'kfree-rcu', 'kref'],
])('has no finding on %s', async (use) => {
  expect(await search(use, 16)).toMatchObject({ findings: [], schedules: 16 });
});

it.each([
  ['timer', 'data-race', 'the timer on_timer()'],
  ['hrtimer', 'data-race', 'the timer on_fine_timer()'],
  ['work', 'data-race', 'the work item on_work()'],
  ['tasklet', 'data-race', 'the tasklet on_tasklet()'],
  ['threads', 'data-race', 'the thread count_on()'],
  ['short-threads', 'data-race', 'the thread count_once()'],
  ['unflushed', 'use-after-free', 'freed'],
  ['no-grace-period', 'use-after-free', 'freed'],
  ['unmasked', 'deadlock', 'which it already took'],
  ['sleeps-locked', 'warning', 'sleeps while it holds mutex'],
])('finds %s as a %s', async (use, kind, words) => {
  // A race does not end the search. Work mostly waits for the CPU of the client that queued it.
  const schedules = kind === 'data-race' && use !== 'work' ? 16 : 40;
  expect((await expectFound(use, kind, { schedules })).message).toContain(words);
});

it('reaches an ioctl only through --exec, where a program may race its own child', async () => {
  const { notRun } = await search('', 4);
  expect(notRun.map((site) => site.function)).toContain('raced_ioctl');
  expect((await search('', 3, 'ask; ask')).findings).toEqual([]);
  await expectFound('', 'data-race', { mark: 'ioctl', exec: 'ask twice', schedules: 3 });
});

it('names both lines of a race on a list', async () => {
  const driver = path.join(packageRoot, 'test/fixtures/buggy-modules/list-race');
  const { status, stdout } = await runCli(['hunt', driver, '--json']);
  expect(status).toBe(1);
  expect(JSON.parse(stdout).results[0].findings).toContainEqual(
    expect.objectContaining({
      kind: 'data-race',
      message: expect.stringMatching(/^(?=.*toy\.c:16 )(?=.*toy\.c:25 )/),
    }),
  );
});
