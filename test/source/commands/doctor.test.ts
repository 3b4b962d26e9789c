import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { doctorCommand } from '../../../source/commands/doctor.js';
import { setupCommand } from '../../../source/commands/setup.js';
import { fakeHost, notOnLinux, pretendPlatform } from '../../kernel/linux/setup/fake-host.js';
import { capture } from './captured-output.js';

describe.skipIf(notOnLinux)('doctor', () => {
  it('tells what a set-up will do, and changes nothing', async () => {
    const host = fakeHost();
    const { code, stdout } = await capture(() => doctorCommand({}));
    expect(code).toBe(0);
    expect(stdout).toContain(`✓ Cross compiler  ${host.bin}/riscv64-linux-gnu-gcc\n`);
    expect(stdout).toMatch(/· Linux source +to come from .*linux-6.8.tar.xz/);
    expect(stdout).toContain('kfetch-tui setup');
    expect(fs.existsSync(host.cache)).toBe(false);
  });

  it('shows a finished set-up, which no longer needs flex', async () => {
    const host = fakeHost();
    const linuxSource = host.source();
    await capture(() => setupCommand({ linuxSource, json: true }));
    host.uninstall('flex');
    const { code, stdout } = await capture(() => doctorCommand({ linuxSource }));
    expect(code).toBe(0);
    expect(stdout).toMatch(/✓ Linux 6.8.0 .*Image\n[^]*Everything is ready/);
  });

  it('lists every problem with its cure', async () => {
    fakeHost().uninstall('flex', 'bc');
    const { code, stdout } = await capture(() =>
      doctorCommand({ linuxSource: 'nowhere', crossCompile: 'rv-' }),
    );
    expect(code).toBe(2);
    expect(stdout.match(/(?<=^✗ ).*?(?= {2})/gm)).toEqual([
      'Linux source',
      'Cross compiler',
      'flex',
      'bc',
    ]);
    expect(stdout).toMatch(/nowhere does not exist[^]*no program rv-gcc[^]*sudo .* flex bc\n/);
  });

  it('points a Windows user to WSL', async () => {
    pretendPlatform('win32');
    expect(await capture(() => doctorCommand({}))).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('wsl --install'),
    });
  });
});
