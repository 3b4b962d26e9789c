/** The programs that builds need, how to find them, and how to tell the user to install them. */
import path from 'node:path';
import which from 'which';
import { hostDistribution, type Distribution, type Family } from './operating-system.js';
import { UserError } from './user-error.js';

/** A program that the set-up or a module build runs. */
export interface Tool {
  /** Any one of these will do. The first is its usual name. */
  readonly programs: readonly [string, ...string[]];
  /** The packages that hold it, separated by spaces. */
  readonly packages: Readonly<Record<Family, string>>;
}

/** `usual` names the package in each distribution that `others` does not list. */
export function tool(
  program: string,
  usual = program,
  others: Partial<Tool['packages']> = {},
): Tool {
  return {
    programs: [program],
    packages: { debian: usual, fedora: usual, arch: usual, suse: usual, alpine: usual, ...others },
  };
}

/** Bare-metal (`-elf-`) compilers are left out: their linker cannot make the kernel's vDSO. */
export const CROSS_COMPILER: Tool = {
  programs: [
    'riscv64-linux-gnu-gcc',
    'riscv64-unknown-linux-gnu-gcc',
    'riscv64-suse-linux-gcc',
    'riscv64-alpine-linux-musl-gcc',
    'riscv64-unknown-linux-musl-gcc',
    'riscv64-linux-musl-gcc',
    'riscv64-linux-gcc',
  ],
  packages: {
    debian: 'gcc-riscv64-linux-gnu libc6-dev-riscv64-cross',
    fedora: 'gcc-riscv64-linux-gnu',
    arch: 'riscv64-linux-gnu-gcc',
    suse: 'cross-riscv64-gcc14',
    // Alpine packages no compiler for this target, so the user brings one.
    alpine: '',
  },
};

export const TAR = tool('tar');
export const XZ = tool('xz', 'xz', { debian: 'xz-utils' });
export const BZIP2 = tool('bzip2');
export const GZIP = tool('gzip');
export const ZSTD = tool('zstd');

/** What `make -C kdir M=…` runs. */
export const MODULE_TOOLS: readonly Tool[] = [CROSS_COMPILER, tool('make')];

/** What a kernel build runs. */
export const KERNEL_TOOLS: readonly Tool[] = [
  ...MODULE_TOOLS,
  tool('gcc', 'gcc', { debian: 'gcc libc6-dev', alpine: 'gcc musl-dev linux-headers' }),
  tool('flex'),
  tool('bison'),
  tool('bc'),
  tool('awk', 'gawk'),
  tool('cmp', 'diffutils'),
  tool('find', 'findutils'),
];

/** What a whole set-up runs. A user's own tarball may need another decompressor. */
export function setupTools(linuxSource?: string): Tool[] {
  return [...KERNEL_TOOLS, TAR, ...(linuxSource ? [] : [XZ])];
}

const INSTALL: Readonly<Record<Family, string>> = {
  debian: 'sudo apt-get install',
  fedora: 'sudo dnf install',
  arch: 'sudo pacman -S --needed',
  suse: 'sudo zypper install',
  alpine: 'sudo apk add',
};

/** Where a shell would find the program, without starting one. */
export function findProgram(name: string, searchPath = process.env.PATH ?? ''): string | undefined {
  // Builds run in other folders, where a relative entry of PATH means something else.
  const folders = searchPath.split(':').filter(path.isAbsolute).join(':');
  // Given no folder at all, `which` would search the working folder.
  if (!folders && !name.includes('/')) return undefined;
  const found = which.sync(name, { path: folders, nothrow: true });
  return found ? path.resolve(found) : undefined;
}

export function findTool({ programs }: Tool, searchPath?: string): string | undefined {
  for (const program of programs) {
    const found = findProgram(program, searchPath);
    if (found) return found;
  }
  return undefined;
}

export function packagesOf(tools: readonly Tool[], family: Family): string[] {
  return tools.flatMap(({ packages }) => packages[family].split(' ')).filter(Boolean);
}

export function namesOf(tools: readonly Tool[]): string {
  return tools.map(({ programs }) => programs[0]).join(', ');
}

/** Says how to install the tools on this distribution, or on each that we know. */
export function installAdvice(
  tools: readonly Tool[],
  { family }: Distribution = hostDistribution(),
): string {
  const commands = (family ? [family] : (Object.keys(INSTALL) as Family[]))
    .filter((each) => packagesOf(tools, each).length > 0)
    .map((each) => `  ${INSTALL[each]} ${packagesOf(tools, each).join(' ')}`);
  const lines = commands.length
    ? [family ? 'Install with:' : 'Install with the command for your distribution:', ...commands]
    : [];
  if (tools.includes(CROSS_COMPILER)) {
    lines.push('To use a RISC-V Linux compiler of your own, pass --cross-compile PREFIX.');
  }
  return lines.join('\n');
}

export function missingTools(tools: readonly Tool[], reason?: string): UserError {
  const lines = [`Missing tools: ${namesOf(tools)}.`, reason, installAdvice(tools)];
  return new UserError(lines.filter(Boolean).join('\n'));
}
