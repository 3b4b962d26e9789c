import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { buildCDriver } from '../../support/c-driver.js';
import { runCli } from '../../support/cli.js';
import { linuxInstallation } from '../../support/linux.js';
import { submissionFiles, zipOf } from '../../support/submission.js';
import { hasTool } from '../../support/tools.js';
import { temporaryDriver } from '../kfetch/graded.js';
import { saved, savedSubmission, temporaryFolder } from '../target/archive/zips.js';
import { canaries, checkJson, withoutSandbox } from './batch-rig.js';

const BROKEN = { edits: { 'int count = 0;': 'int count = ;' } };
/** It has no /dev/kfetch, so it is graded in no time. */
const ELSEWHERE = {
  registration: 'misc',
  edits: { 'module_misc_device(device);': 'void *unused = &device;' },
} as const;

describe.skipIf(!hasTool('bwrap'))('with a sandbox', () => {
  it('grades a class, by the paths inside the zips, and then reuses it', async () => {
    const [folder, env] = [temporaryFolder(), { TMPDIR: temporaryFolder() }];
    // The cache is the user's own, and has seen none of these.
    const unseen = { 'notes.txt': randomUUID() };
    const nested = { ...submissionFiles('1'), '1/Image': 'not a kernel', ...unseen };
    const misnamed = Object.entries(nested).map(([name, text]) => [`hw 3/${name}`, text]);
    const drivers = [
      saved('1.zip', await zipOf(Object.fromEntries(misnamed)), folder),
      saved('2.zip', await zipOf({ ...submissionFiles('2', BROKEN), ...unseen }), folder),
    ];
    const { status, results } = await checkJson(drivers, env);
    expect(results).toMatchObject([
      { score: 100, findings: [], naming: [expect.stringContaining('hw 3/1/Makefile'), {}] },
      { score: 0, findings: [{ kind: 'build', file: '2.zip/2/kfetch_mod_2.c' }], naming: [] },
    ]);
    expect(JSON.stringify(results)).not.toContain(env.TMPDIR);
    expect([status, readdirSync(env.TMPDIR)]).toEqual([1, []]);

    const { stdout, stderr } = await runCli(['check', ...drivers]);
    expect(stderr).toContain('Reused 2 results');
    expect(stdout).toContain(`${folder}/2.zip/2/kfetch_mod_2.c:`);
    expect(stdout).toMatch(/1\.zip +100\/100 +0 +0 +\(misnamed\)/);
  });

  it('runs a zip, and names its files when it does not build', async () => {
    const [folder, env] = [temporaryFolder(), { TMPDIR: temporaryFolder() }];
    expect(await runCli(['run', await savedSubmission(folder, '1'), '-n'], env)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('4 / 4'),
    });
    expect(await runCli(['run', await savedSubmission(folder, '2', BROKEN)], env)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`${folder}/2.zip/2/kfetch_mod_2.c:`),
    });
    expect(readdirSync(env.TMPDIR)).toEqual([]);
  });

  it("builds with a compiler that the user's own PATH and LD_LIBRARY_PATH lead to", async () => {
    const { env } = (await linuxInstallation()).toolchain;
    const files = { ...submissionFiles('1'), '1/unseen.h': `/* ${randomUUID()} */` };
    const zip = saved('1.zip', await zipOf(files), temporaryFolder());
    expect(await runCli(['run', zip], env)).toMatchObject({ status: 0, stderr: '' });
  });

  it('ends with one error, and no rows, when the kernel does not boot', async () => {
    const zip = await savedSubmission(temporaryFolder(), '1');
    expect(await runCli(['check', zip, zip, '--append', 'rdinit=/none'])).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('did not boot'),
    });
  });
});

it("runs a zip's Makefile on the host only when it is trusted and there is no sandbox", async () => {
  const { text, secret, mark } = await canaries();
  const makefile = { 'all:': `$(shell touch ${mark})\nall:\n\t@cat ${secret} >&2; false` };
  const zip = await savedSubmission(temporaryFolder(), '1', { ...ELSEWHERE, makefile });
  const bare = withoutSandbox();
  expect((await runCli(['check', zip], bare)).status).toBe(2);
  const ours = await checkJson([zip, '--own-makefile'], bare);
  expect([ours.results[0].score, ours.stderr]).toEqual([
    20,
    expect.stringContaining('no Makefile is tried'),
  ]);
  if (hasTool('bwrap'))
    expect(JSON.stringify(await checkJson([zip, '--trust']))).not.toContain(text);
  expect(existsSync(mark)).toBe(false);

  expect(JSON.stringify(await checkJson([zip, '--trust'], bare))).toContain(text);
  expect(existsSync(mark)).toBe(true);
});

it('grades a built module, with its parameters', async () => {
  const edits = {
    '#define BLOCK_BYTES': 'static int extra;\nmodule_param(extra, int, 0);\n#define BLOCK_BYTES',
    'int count = 0;': 'int count = extra;',
  };
  const module = saved(
    'kfetch_mod.ko',
    Buffer.from((await buildCDriver(temporaryDriver({ edits }))).bytes),
  );
  const { image } = await linuxInstallation();
  const { results } = await checkJson([module, '--kernel', image, '--param', 'extra=50']);
  expect(results[0].items[0]).toMatchObject({
    points: 10,
    detail: expect.stringContaining('already built'),
  });
  expect(results[0].items.filter(({ points }) => !points)).toMatchObject([{ id: 'procs' }]);
});
