import { describe, expect, it } from 'vitest';
import { findLinux } from '../../../kernel/toolchain/setup/index.js';
import { setupCommand } from '../../../source/cli/setup.js';
import {
  fakeHost,
  notOnLinux,
  until,
  WAITING_BUILD,
} from '../../kernel/toolchain/setup/fake-host.js';
import { capture } from './captured-output.js';

describe.skipIf(notOnLinux)('setup', () => {
  it('prints JSON alone on stdout, and progress on stderr', async () => {
    const linuxSource = fakeHost().source();
    const { code, stdout, stderr } = await capture(() => setupCommand({ linuxSource, json: true }));
    const { image, kdir } = (await findLinux({ linuxSource }))!;
    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toEqual({ image, kdir, release: '6.8.0' });
    expect(stderr).toContain('Building Linux 6.8');

    const again = await capture(() => setupCommand({ linuxSource, json: false }));
    expect(again.stdout).toContain(`Linux 6.8.0 is ready.\n  image  ${image}\n`);
    expect(again.stderr).toBe('');
  });

  it('cleans up on Ctrl-C', async () => {
    const host = fakeHost();
    const others = process.listeners('SIGINT');
    const result = capture(() =>
      setupCommand({ linuxSource: host.source(WAITING_BUILD), json: false }),
    );
    const handler = process.listeners('SIGINT').find((each) => !others.includes(each))!;
    await until(() => host.builds().length === 1);
    handler('SIGINT');
    await expect(result).rejects.toMatchObject({ name: 'UserError', exitCode: 130 });
    host.expectNoKernel();
  });
});
