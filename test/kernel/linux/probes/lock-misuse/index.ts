import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { lineOf } from '../../../../../kernel/guest/fault.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../../../kernel/toolchain/kbuild/index.js';
import { writeFile } from '../../../../../kernel/user/system-calls.js';
import { writeFiles } from '../../../../fixtures/c-drivers/index.js';

const read = (name) => readFileSync(new URL(name, import.meta.url), 'utf8');

/** The scenarios of a source, each with the line that must be reported, if any. */
export function scenariosOf(file) {
  const text = read(file);
  const lines = text.split('\n');
  return [...text.matchAll(/^SCENARIO\((\w+)\)/gm)].map(([, name]) => ({
    name,
    line: lines.findIndex((line) => line.endsWith(`/* ${name} */`)) + 1 || undefined,
  }));
}

/** `firstLine` takes the place of the licence. */
export async function buildScenarios(linux, file, { sanitize = false, firstLine = '' } = {}) {
  const rows = scenariosOf(file).map(({ name }) => `{ "${name}", ${name} }, `);
  const table = `static const struct scenario *scenarios(void)
{ static const struct scenario all[] = { ${rows.join('')} {} }; return all; }\n`;
  const folder = mkdtempSync(path.join(os.tmpdir(), 'kfetch-tui-test-'));
  const source = read(file).replace(/.*/, firstLine) + table;
  writeFiles(folder, { 'misuse.c': source, 'scenario.h': read('scenario.h') });
  const project = await openCDriver(folder, linux);
  try {
    const { module, diagnostics } = await project.build(undefined, { sanitize });
    if (!module) throw new Error(JSON.stringify(diagnostics));
    return module;
  } finally {
    await project.dispose();
    rmSync(folder, { recursive: true });
  }
}

/** A guest with the module loaded. Each `run` starts from that point, and gives its faults. */
export async function loadScenarios(linux, module) {
  const guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
  const faults = [];
  guest.onFault((fault) => faults.push(fault));
  await guest.load(module);
  const loaded = await guest.checkpoint();
  async function run(...names) {
    await loaded.restore();
    for (const name of names)
      await (name === 'rmmod'
        ? guest.unload(module.name)
        : guest.run(writeFile('/dev/scenario', name)));
    return faults.splice(0);
  }
  return { guest, run };
}

/** The kind and line of each fault but the kernel's own warnings. */
export const ourFindings = (faults) =>
  faults.filter(({ kind }) => kind !== 'warning').map((fault) => [fault.kind, lineOf(fault)?.line]);
