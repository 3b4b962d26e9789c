import { chmodSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parseDistribution } from '../../../kernel/host/operating-system.js';
import {
  findProgram,
  installAdvice,
  MODULE_TOOLS,
  XZ,
} from '../../../kernel/host/required-tools.js';
import { notOnLinux, scratchFolder, writeFiles } from '../toolchain/setup/fake-host.js';

describe('installAdvice', () => {
  const debian = 'sudo apt-get install gcc-riscv64-linux-gnu libc6-dev-riscv64-cross make xz-utils';
  const fedora = 'sudo dnf install gcc-riscv64-linux-gnu make xz';
  const arch = 'sudo pacman -S --needed riscv64-linux-gnu-gcc make xz';

  it.each([
    ['ID=debian', debian],
    ['ID=ubuntu\nID_LIKE=debian', debian],
    ['ID=elementary\nID_LIKE=ubuntu', debian],
    ['VERSION_ID=41\nID=fedora', fedora],
    ['ID="rocky"\nID_LIKE="rhel centos fedora"', fedora],
    ['ID=manjaro\nID_LIKE=arch', arch],
    [
      'ID="opensuse-tumbleweed"\nID_LIKE="opensuse suse"',
      'sudo zypper install cross-riscv64-gcc14 make xz',
    ],
    ['ID=alpine', 'sudo apk add make xz'],
  ])('gives one command for %j', (osRelease, command) => {
    const advice = installAdvice([...MODULE_TOOLS, XZ], parseDistribution(osRelease));
    expect(advice.match(/sudo .*/g)).toEqual([command]);
    expect(advice).toContain('--cross-compile');
  });

  it('gives every command on an unknown distribution', () => {
    const advice = installAdvice([...MODULE_TOOLS, XZ], parseDistribution('ID=nixos'));
    expect(advice.match(/sudo .*/g)).toEqual(expect.arrayContaining([debian, fedora, arch]));
  });
});

describe.skipIf(notOnLinux)('findProgram', () => {
  it('takes the first file that can be run', () => {
    const root = writeFiles(scratchFolder(), { 'a/cc/x': '', 'b/cc': '', 'c/cc': '', 'd/cc': '' });
    chmodSync(`${root}/b/cc`, 0o644);
    const searchPath = ['none', 'a', 'b', 'c', 'd'].map((name) => path.join(root, name)).join(':');
    expect(findProgram('cc', searchPath)).toBe(`${root}/c/cc`);
    expect(findProgram('ld', searchPath)).toBeUndefined();
  });

  it('ignores relative entries of PATH, but takes a relative name', () => {
    const root = writeFiles(scratchFolder(), { cc: '', 'bin/cc': '' });
    const before = process.cwd();
    process.chdir(root);
    onTestFinished(() => process.chdir(before));
    for (const searchPath of ['', '.', 'bin', `:${root}/none:./bin:`]) {
      expect(findProgram('cc', searchPath), searchPath).toBeUndefined();
      expect(findProgram('bin/cc', searchPath)).toBe(`${root}/bin/cc`);
    }
  });
});
