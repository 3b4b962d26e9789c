import { rmSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { readFile } from '../../../kernel/user/system-calls.js';
import { openTarget } from '../../../source/target/index.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';
import { savedSubmission, temporaryFolder } from './archive/zips.js';

test.each(['the bundled driver', 'a zip'])(
  '%s gets the parameters, and each guest the files as they first were',
  async (kind) => {
    const note = path.join(driverFolder({ note: 'hello\n' }), 'note');
    const driver =
      kind === 'a zip'
        ? await savedSubmission(temporaryFolder(), '1', { language: 'ts' })
        : undefined;
    const given = { driver, copy: [note], parameters: ['a=1'], withoutSandbox: 'trusted' } as const;
    const { project, boot } = await openTarget({ ...DEFAULT_BOOT_OPTIONS, ...given }, {});
    onTestFinished(() => project.dispose());
    expect((await project.build()).module?.parameters).toEqual(['a=1']);

    for (const harts of [1, 2]) {
      const guest = await boot({ harts });
      onTestFinished(() => guest.dispose());
      expect(String(await guest.run(readFile('/note')))).toBe('hello\n');
      rmSync(note, { force: true });
    }
  },
);
