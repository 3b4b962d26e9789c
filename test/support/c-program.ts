import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { runTool } from '../../kernel/host/run-tool.js';
import type { Toolchain } from '../../kernel/toolchain/setup/toolchain.js';

/** Compiles a C file, or C text, into a static glibc program for RV64GC. A warning is an error. */
export async function compileCProgram(
  toolchain: Toolchain,
  source: { file: string } | { text: string },
  flags: readonly string[] = [],
): Promise<Uint8Array> {
  const folder = await mkdtemp(path.join(os.tmpdir(), 'kfetch-tui-program-'));
  try {
    const input = 'file' in source ? source.file : path.join(folder, 'program.c');
    if ('text' in source) await writeFile(input, source.text);
    const output = path.join(folder, 'program');
    const options = ['-static', '-O2', '-Wall', '-Werror', ...toolchain.userProgramFlags];
    const { status, stderr } = await runTool(
      `${toolchain.crossCompile}gcc`,
      [...options, '-o', output, input, ...flags],
      { env: toolchain.env },
    );
    if (status !== 0) throw new Error(`${input} does not compile:\n${stderr}`);
    return await readFile(output);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
