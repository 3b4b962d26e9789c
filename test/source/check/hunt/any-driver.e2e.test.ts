import { expect, it } from 'vitest';
import { runCli } from '../../../support/cli.js';
import { racedDriver, racedFile } from './any-driver.js';

const { search, expectFound } = racedDriver('raced.ts');

it.each(['wait-queue', 'no-data'])('has no finding on %s', async (use) => {
  expect(await search(use, 24)).toMatchObject({ findings: [], schedules: 24 });
});

it.each([
  ['unlocked', 'data-race'],
  ['freed', 'use-after-free'],
])('finds %s as a %s', async (use, kind) => {
  await expectFound(use, kind);
});

it('races the jobs of a script, but not commands that follow one another', async () => {
  const write = 'echo 1 > /dev/raced';
  // The first schedule runs the script alone, and the third aims at what that suggested.
  const races = async (exec: string) => (await search('unlocked', 3, exec)).findings;
  expect(await races(`${write}; ${write} & wait; ${write}`)).toEqual([]);
  expect(await races(`${write} & ${write} & wait`)).toMatchObject([{ kind: 'data-race' }]);
});

it('says what it did not try', async () => {
  const { untried } = await search('no-data', 3, 'cat /missing');
  expect(untried).toEqual([
    expect.stringMatching(/status 1: cat: .*missing/),
    expect.stringContaining('sets of clients never ran'),
  ]);
});

it('replays a token only with the commands that it was made with', async () => {
  const hunt = (...flags: string[]) =>
    runCli(['hunt', racedFile('raced.ts'), '--param', 'use=unlocked', '--json', ...flags]);
  const exec = ['--exec', 'echo 1 > /dev/raced'];
  const [finding] = JSON.parse((await hunt(...exec, '--schedules', '20')).stdout).results[0]
    .findings;
  const again = await hunt(...exec, '--replay', finding.replay);
  expect(JSON.parse(again.stdout).results[0].findings).toEqual([finding]);
  expect(await hunt('--replay', finding.replay)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--exec'),
  });
});
