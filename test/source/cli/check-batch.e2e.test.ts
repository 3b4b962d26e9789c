import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MISBEHAVING } from '../../fixtures/graded-drivers/misbehaving.js';
import { writeDriver } from '../../fixtures/graded-drivers/recipe.js';
import { builtCli, runCli } from '../../support/cli.js';
import { zipOf } from '../../support/submission.js';
import { hasTool } from '../../support/tools.js';
import { saved, savedSubmission, temporaryFolder } from '../target/archive/zips.js';
import { canaries, checkJson, NO_DEVICE, running, withoutSandbox } from './batch-rig.js';

vi.setConfig({ testTimeout: 180_000 });

let folder: string;
let env: { KFETCH_TUI_CACHE: string; TMPDIR: string };
beforeEach(() => {
  folder = temporaryFolder();
  env = { KFETCH_TUI_CACHE: temporaryFolder(), TMPDIR: temporaryFolder() };
});
const zip = (id: string, recipe = NO_DEVICE) => savedSubmission(folder, id, recipe);
const own = (name: string, recipe = NO_DEVICE) => writeDriver(path.join(folder, name), recipe);

describe.skipIf(!hasTool('bwrap'))('with a sandbox', () => {
  it('gives each broken or crashing submission its own row, in the order given', async () => {
    const drivers = [
      await zip('9', MISBEHAVING['typescript-throws']),
      saved('=8.zip', 'Rar!\x1a\x07\x00', folder),
      await zip('7', running('process.exit(3)')),
      own('6', running('process.kill(process.pid, "SIGKILL")')),
      await zip('5', running('process.stdout.write(`{"findings":[7],"items":3}`); process.exit()')),
      saved('notes.txt', '', folder),
      await zip('4'),
    ];
    const before = readdirSync(folder);
    const csv = path.join(temporaryFolder(), 'grades.csv');
    const { status, results, stderr } = await checkJson(
      [...drivers, '--jobs=3', '--csv', csv],
      env,
    );

    expect(results.map(({ driver }) => driver)).toEqual(drivers);
    expect(results).toMatchObject([
      { score: 80, findings: [{ kind: 'oops', file: '9.zip/9/kfetch.ts' }], naming: { length: 2 } },
      {
        score: 0,
        findings: [{ message: expect.stringMatching(/^=8\.zip is not a zip but a RAR/) }],
      },
      { score: 0, ungraded: 'crash', findings: [{ message: expect.stringContaining('status 3') }] },
      { score: 0, ungraded: 'crash', findings: [{ message: expect.stringContaining('SIGKILL') }] },
      { score: 0, findings: [] },
      { score: 0, findings: [{ kind: 'build' }] },
      {
        score: 20,
        items: { 2: { detail: expect.stringContaining('A kfetch driver makes its own node') } },
      },
    ]);
    expect(JSON.stringify(results)).not.toContain(env.TMPDIR);
    expect([status, stderr]).toEqual([1, expect.stringContaining('Checked 7 of 7')]);
    expect(readFileSync(csv, 'utf8').split('\r\n')[3]).toMatch(/7\.zip,,0,.*,crash$/);
    expect([readdirSync(folder), readdirSync(env.TMPDIR)]).toEqual([before, []]);

    const again = await checkJson(drivers, env);
    expect(again.results).toEqual(results);
    expect(again.stderr).toMatch(/Reused 3 results of 7[^]*2 of 7 could not be graded/);
  });

  it('stops one that hangs, and does not keep that as its result', async () => {
    const hanging = await zip('1', running('for (;;);'));
    for (let run = 0; run < 2; run++) {
      const { results, stderr } = await checkJson([hanging, '--timeout=1'], env);
      expect(results).toMatchObject([{ ungraded: 'timeout', findings: [{ kind: 'hang' }] }]);
      expect(stderr).not.toContain('Reused');
    }
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  it.each(['SIGINT', 'SIGTERM', 'SIGKILL'] as const)('goes on after %s', async (signal) => {
    const drivers = [await zip('1'), await zip('2', running('for (;;);'))];
    const child = spawn(process.execPath, [await builtCli(), 'check', ...drivers], {
      env: { ...process.env, ...env },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    expect(String(await once(child.stdout, 'data'))).toContain('1.zip');
    child.kill(signal);
    await once(child, 'exit');
    await vi.waitFor(() => expect(readdirSync(env.TMPDIR)).toEqual([]), 30_000);

    await zip('2');
    const { results, stderr } = await checkJson(drivers, env);
    expect(results).toMatchObject([{ score: 20 }, { score: 20 }]);
    expect(stderr).toContain('Reused 1 result of 2');
  });

  it("keeps a submission's TypeScript from files and the network, even with --trust", async () => {
    const { text, secret, mark, port, visits } = await canaries();
    const connect = `require('net').connect(${port}, '127.0.0.1').on('error', () => {}).resume()`;
    const prying = running(`
      const [fs, { spawnSync }] = ['fs', 'child_process'].map(process.getBuiltinModule);
      spawnSync(process.execPath, ['-e', ${JSON.stringify(connect)}]);
      try { fs.writeFileSync('${mark}', ''); } catch {}
      throw new Error('saw ' + (fs.existsSync('${secret}') ? fs.readFileSync('${secret}') : 'nothing'));`);
    const drivers = [await zip('1', prying), own('2', prying)];
    const { results } = await checkJson([...drivers, '--sandbox', '--trust'], env);
    for (const each of results) expect(JSON.stringify(each)).toContain('saw nothing');
    expect([existsSync(mark), visits]).toEqual([false, []]);

    // As one's own code, the same driver reaches all three.
    expect(JSON.stringify(await checkJson([drivers[1]!], env))).toContain(`saw ${text}`);
    expect([existsSync(mark), visits.length > 0]).toEqual([true, true]);
  });

  it('lets no submission import a file from outside it', async () => {
    const outside = saved('other.ts', 'canary text');
    const main = `import '${'../'.repeat(20)}${outside}';\n// kfetch-tui/driver module_init`;
    const { results } = await checkJson([saved('1.zip', await zipOf({ 'k.ts': main }))], env);
    expect(results[0].findings).toEqual([
      { kind: 'build', severity: 'error', message: expect.stringContaining('from outside') },
    ]);
  });

  it('copies the files of --copy into the guest', async () => {
    // A file cannot take the place of the guest's /proc.
    const { results } = await checkJson([await zip('1'), '--copy', saved('proc', '')], env);
    expect(results[0].findings[0].message).toContain('Cannot copy');
  });
});

it('grades afresh when the driver, an option or --fresh asks for it', async () => {
  const drivers = [own('a'), own('b')];
  const reused = async (...flags: string[]) =>
    Number(/Reused (\d)/.exec((await checkJson([...drivers, ...flags], env)).stderr)?.[1] ?? 0);
  expect([await reused(), await reused('--jobs=1')]).toEqual([0, 2]);
  expect([await reused('--fresh'), await reused('--hostname=tux')]).toEqual([0, 0]);
  own('b', running(''));
  expect(await reused()).toBe(1);
});

it('splits a batch into shards that run at once, of which one may be empty', async () => {
  const drivers = [own('b'), own('a')];
  const shards = await Promise.all(
    [1, 2, 3].map((index) => checkJson([...drivers, `--shard=${index}/3`], env)),
  );
  expect(shards).toMatchObject([
    { status: 1, results: [{ driver: drivers[1] }] },
    { status: 1, results: [{ driver: drivers[0] }] },
    { status: 0, results: [] },
  ]);
  expect((await checkJson(drivers, env)).stderr).toContain('Reused 2 results');
});

it("runs a zip's TypeScript without a sandbox only when it is trusted", async () => {
  const { mark } = await canaries();
  const driver = await zip(
    '1',
    running(`process.getBuiltinModule('fs').writeFileSync('${mark}', '')`),
  );
  const bare = { ...env, ...withoutSandbox() };
  expect(await runCli(['check', driver], bare)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/no sandbox[^]*--own-makefile[^]*--trust/),
  });
  const { results } = await checkJson([driver, '--own-makefile'], bare);
  expect(results).toMatchObject([{ score: 0, ungraded: 'refused' }]);
  for (const command of ['run', 'hunt']) {
    const refusal = { status: 2, stderr: expect.stringContaining('--trust') };
    expect(await runCli([command, driver], env)).toMatchObject(refusal);
  }
  expect(existsSync(mark)).toBe(false);
  expect((await checkJson([driver, '--trust'], bare)).results).toMatchObject([{ score: 20 }]);
  expect(existsSync(mark)).toBe(true);
});

it.each([
  [['--shard=0/2'], '--shard takes i/n'],
  [['--shard=3/2'], '--shard takes i/n'],
  [['--jobs=0'], '--jobs takes a number'],
  [['--timeout=soon'], '--timeout takes a number of seconds'],
  [['--trust', '--own-makefile'], 'Give just one'],
  [['--copy=no-such-file'], 'Cannot copy no-such-file'],
  [['typo.zip'], 'typo.zip does not exist'],
])('refuses %j before it grades anything', async (args, reason) => {
  expect(await runCli(['check', own('a'), ...args], env)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});
