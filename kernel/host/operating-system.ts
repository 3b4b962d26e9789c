/** Which system this computer runs, and whether Linux can be built on it. */
import { readFileSync } from 'node:fs';
import { attempt } from './files.js';
import { UserError } from './user-error.js';

const FAMILIES = ['debian', 'fedora', 'arch', 'suse', 'alpine'] as const;
export type Family = (typeof FAMILIES)[number];

export interface Distribution {
  readonly name: string;
  /** The distribution whose package names it uses, if that is known. */
  readonly family?: Family;
}

/** Reads the text of os-release(5). */
export function parseDistribution(osRelease: string): Distribution {
  const field = (name: string): string =>
    new RegExp(`^${name}=["']?(.*?)["']?$`, 'm').exec(osRelease)?.[1] ?? '';
  const ids = `${field('ID')} ${field('ID_LIKE')}`.replace('ubuntu', 'debian').split(' ');
  return {
    name: field('PRETTY_NAME') || 'Linux',
    family: FAMILIES.find((family) => ids.includes(family)),
  };
}

export function hostDistribution(): Distribution {
  const read = (file: string): string | undefined => attempt(() => readFileSync(file, 'utf8'));
  return parseDistribution(read('/etc/os-release') ?? read('/usr/lib/os-release') ?? '');
}

/** Kbuild needs a Linux host: its own programs use ELF headers, and file names differ only in case. */
export function requireLinuxHost(): void {
  if (process.platform === 'linux') return;
  const container = 'in a Linux container or virtual machine';
  const [system, where] =
    process.platform === 'win32'
      ? ['Windows', 'inside WSL, which this command installs:\n  wsl --install -d Ubuntu-24.04']
      : process.platform === 'darwin'
        ? [
            'macOS',
            `${container}, for example:\n  docker run -it -v "$PWD":/src -w /src node:22 bash`,
          ]
        : [process.platform, `${container}.`];
  throw new UserError(
    `Linux and its C drivers cannot be built on ${system}. Run kfetch-tui ${where}\n` +
      'Or run only make there, and here open the module that it builds:\n  kfetch-tui --kernel Image driver.ko',
  );
}
