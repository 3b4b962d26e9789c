import { describe, expect, it } from 'vitest';
import { parseDistribution } from '../../../kernel/host/operating-system.js';
import { installAdvice, MODULE_TOOLS, XZ } from '../../../kernel/host/required-tools.js';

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
