import { readdirSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { openTarget } from '../../../../source/target/index.js';
import { MISBEHAVING } from '../../../fixtures/graded-drivers/misbehaving.js';
import { saved, savedSubmission, temporaryFolder } from './zips.js';

it('follows a zip as it is replaced, by its own paths, and leaves no scratch files', async () => {
  const [folder, scratch] = [temporaryFolder(), temporaryFolder()];
  vi.stubEnv('TMPDIR', scratch);
  onTestFinished(() => void vi.unstubAllEnvs());
  const driver = await savedSubmission(folder, '1', MISBEHAVING['typescript-syntax-error']);
  const options = { ...DEFAULT_BOOT_OPTIONS, copy: [], driver, withoutSandbox: 'trusted' } as const;
  const { project } = await openTarget(options, {});
  const file = `${driver}/1/kfetch.ts`;
  expect([project.ignores(driver, false), project.ignores(`${folder}/2.zip`, false)]).toEqual([
    false,
    true,
  ]);
  const first = await project.build();
  expect(first.diagnostics).toMatchObject([{ at: { file } }]);

  saved('1.zip', 'PK', folder);
  expect(await project.fingerprint()).not.toBe(first.fingerprint);
  expect((await project.build()).diagnostics[0]?.message).toContain('1.zip is cut short');

  await savedSubmission(folder, '1', { language: 'ts' });
  const { module, fingerprint } = await project.build();
  expect([...module!.sources.values()]).toMatchObject([{ file }]);
  expect(String(module!.bytes)).not.toContain(scratch);
  expect(fingerprint).toBe(await project.fingerprint());

  await project.dispose();
  expect(readdirSync(scratch)).toEqual([]);
});
