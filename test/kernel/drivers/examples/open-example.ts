import { expect, onTestFinished } from 'vitest';
import { exampleFolder } from '../../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { readFolder } from '../../../../kernel/user/files.js';
import { runScript } from '../../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../../kernel/user/shell/parse.js';
import { readFile } from '../../../../kernel/user/system-calls.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';
import { buildCDriver } from '../../../support/c-driver.js';

/** Processes, and what changes for good once an interrupt, a slab cache or a device has been used. */
const UNRELATED =
  /^\/proc\/(\d+|irq)$|^\/sys\/kernel\/(irq|slab|debug\/tracing)$|waiting_for_supplier$/;
const WARNING_LEVEL = 4;

function* namesBelow(folder: string) {
  const names: string[] = [];
  for (const { name, type } of yield* readFolder(folder)) {
    const file = `${folder}/${name}`;
    if (UNRELATED.test(file)) continue;
    names.push(file, ...(type === 'folder' ? yield* namesBelow(file) : []));
  }
  return names;
}

/** All that a module could leave behind in /dev, /proc and /sys. */
function* traces() {
  const lines: string[] = [];
  for (const folder of ['/dev', '/proc', '/sys']) lines.push(...(yield* namesBelow(folder)));
  for (const file of ['/proc/devices', '/proc/iomem'])
    lines.push(...String(yield* readFile(file)).split('\n'));
  return lines;
}

/** A fresh guest with an example loaded, which lasts for one test. */
export async function openExample(linux, name, { parameters = [], harts = 4 } = {}) {
  const module = await buildCDriver(exampleFolder(name), linux);
  const guest = await bootLinux(linux, { ...DEFAULT_BOOT_OPTIONS, harts });
  onTestFinished(() => guest.dispose());
  const before = await guest.run(traces());
  const faults = [];
  const log = [];
  guest.onFault((fault) => faults.push(fault));
  guest.log.listen((line) => /taint/.test(line.text) || log.push(line));
  await guest.load({ ...module, parameters });

  return {
    guest,
    /** What a script prints, errors included. */
    async sh(script: string) {
      let output = '';
      const print = (bytes) => (output += Buffer.from(bytes));
      const onKilled = (error) => faults.push(error);
      await runScript(guest, parseScript(script), {
        commands: SHELL_COMMANDS,
        stdout: print,
        stderr: print,
        onKilled,
      });
      return output;
    },
    /** The kernel's log since just before the example was loaded. */
    logged: () => log.map(({ text }) => text),
    async expectCleanUnload() {
      await guest.unload(module.name);
      expect(await guest.leaks()).toEqual([]);
      expect(await guest.run(traces())).toEqual(before);
      expect(faults).toEqual([]);
      expect(log.filter(({ level }) => level <= WARNING_LEVEL)).toEqual([]);
    },
  };
}
