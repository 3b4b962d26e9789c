import { spawnSync } from 'node:child_process';

/** The programs that some tests need: the Debian package of each, and what is skipped without it. */
export const TOOLS = {
  'qemu-system-riscv64': ['qemu-system-misc', 'every comparison with QEMU'],
  tmux: ['tmux', 'the dashboard and completion in a real terminal'],
  bwrap: ['bubblewrap', 'the sandbox for submissions'],
  git: ['git', 'installing the package from a clone'],
  cpio: ['cpio', 'initramfs archives that cpio packs'],
  grep: ['grep', "the guest shell beside the host's tools"],
  perl: ['perl', 'checkpatch.pl on the examples'],
  bash: ['bash', 'completion in bash'],
  zsh: ['zsh', 'completion in zsh'],
  fish: ['fish', 'completion in fish'],
};

export const isInstalled = (name: string): boolean =>
  spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;

/**
 * Whether a program is on PATH, for `describe.skipIf(!hasTool(…))`. In CI a missing tool is an
 * error, so nothing is skipped there.
 */
export function hasTool(name: string): boolean {
  if (!Object.hasOwn(TOOLS, name)) throw new Error(`Add ${name} to TOOLS, and to .ci/run`);
  const found = isInstalled(name);
  if (!found && process.env.CI) throw new Error(`${name} is not installed; .ci/run installs it`);
  return found;
}
