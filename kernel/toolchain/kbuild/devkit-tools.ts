/** The programs in a devkit that Kbuild runs on the host. They suit only a host like their maker's. */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { shellQuote } from '../../host/run-tool.js';

const FIXDEP = 'scripts/basic/fixdep';
const MODPOST = 'scripts/mod/modpost';
export const HOST_TOOLS = [FIXDEP, MODPOST];

/** `symsearch` came with Linux 6.7. */
const MODPOST_PARTS = ['modpost', 'file2alias', 'sumversion', 'symsearch'];

const E_MACHINE_OFFSET = 18;
/** By ELF's `e_machine`: Node's name, and the usual one. */
const MACHINES: Record<number, readonly [string, string]> = {
  3: ['ia32', '32-bit x86'],
  21: ['ppc64', 'PowerPC'],
  40: ['arm', '32-bit Arm'],
  62: ['x64', 'x86-64'],
  183: ['arm64', 'arm64'],
  243: ['riscv64', 'RISC-V'],
};

/** Why a program is not for this host, as far as its header tells. */
function otherHost(program: Buffer): string | undefined {
  if (program.length < 64 || program.toString('latin1', 0, 4) !== '\x7fELF') {
    return 'is not a Linux program';
  }
  const [arch, name] = MACHINES[program.readUInt16LE(E_MACHINE_OFFSET)] ?? [];
  if (!arch || arch === process.arch) return undefined;
  const [, host = process.arch] = Object.values(MACHINES).find(([it]) => it === process.arch) ?? [];
  return `is built for ${name}, and this computer is ${host}`;
}

/** Kbuild's own way to make them would also configure the tree anew, for this host's compiler. */
function rebuildCommands(kdir: string): string[] {
  const sources = MODPOST_PARTS.map((name) => `scripts/mod/${name}.c`).filter((source) =>
    existsSync(path.join(kdir, source)),
  );
  return [
    `cd ${shellQuote(kdir)}`,
    `gcc -Iscripts/include -o ${FIXDEP} ${FIXDEP}.c`,
    `gcc -Iscripts/include -o ${MODPOST} ${sources.join(' ')}`,
  ];
}

function forAnotherHost(kdir: string, tool: string, reason: string): string {
  const cause = `is for another host: its ${tool} ${reason}. Get the devkit for this host`;
  if (!existsSync(path.join(kdir, `${MODPOST}.c`))) return `${cause}.`;
  return [`${cause}, or compile its two tools again:`, ...rebuildCommands(kdir)].join('\n  ');
}

/** The rest of a sentence about the devkit, if one of its tools does not start here. */
export function hostToolsProblem(kdir: string): string | undefined {
  for (const tool of HOST_TOOLS) {
    const program = path.resolve(kdir, tool);
    const foreign = otherHost(readFileSync(program));
    if (foreign) return forAnotherHost(kdir, tool, foreign);

    // Without arguments, neither does anything.
    const { error, stderr } = spawnSync(program, { encoding: 'utf8', timeout: 10_000 });
    const code = (error as NodeJS.ErrnoException | undefined)?.code;
    if (code === 'EACCES') {
      return (
        `has a ${tool} that may not be run, as happens when a zip is unpacked. ` +
        `Keep it on a disk that allows programs, and run:\n  chmod -R +x ${shellQuote(path.join(kdir, 'scripts'))}`
      );
    }
    if (code) return forAnotherHost(kdir, tool, `does not start here (${code})`);
    const [, version, library] =
      /version `(\S+)' not found|shared libraries: ([^\s:]+)/.exec(stderr) ?? [];
    const needed = version ?? library;
    if (needed) return forAnotherHost(kdir, tool, `needs ${needed}, which this system lacks`);
  }
  return undefined;
}
