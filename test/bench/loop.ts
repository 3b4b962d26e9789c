/** Starting and reloading, beside the loop that a student would go through without us. */
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { runTool } from '../../kernel/host/run-tool.js';
import { buildCDriver } from '../support/c-driver.js';
import { compileCProgram } from '../support/c-program.js';
import { linuxInstallation } from '../support/linux.js';
import { initramfsOf } from '../support/qemu-linux.js';
import { EditedDriver } from './edited-driver.js';
import { compile } from './guest-programs.js';
import { type Benchmark, limitRow, sideBySide, speedRow } from './measure.js';
import { timeQemu } from './timed-qemu.js';
import { benchProcess, CLI, inTerminal, timeToScreen } from './timed-terminal.js';

const ROUNDS = 9;
/** A person does not save again at once. */
const THINKING_MS = 1000;
const OUTPUT = /\d+ mins/;

/** Gives a function that packs a module with the C client. */
async function packer(): Promise<(driver: Uint8Array) => Uint8Array> {
  const { toolchain } = await linuxInstallation();
  const init = await compile('init');
  const program = await compileCProgram(toolchain, { file: path.join(bundledCDriver, 'kfetch.c') });
  return (driver) => gzipSync(initramfsOf({ init, program, 'driver.ko': driver }));
}

/** The milliseconds that QEMU takes to a line, in its default mode. */
const boot = async (initramfs: Uint8Array, until: RegExp): Promise<number> =>
  (await timeQemu({ initramfs, until, threads: 'multi' })).total;

async function make(folder: string): Promise<Uint8Array> {
  const { kdir, toolchain } = await linuxInstallation();
  const args = [
    '-C',
    kdir,
    `M=${folder}`,
    'ARCH=riscv',
    `CROSS_COMPILE=${toolchain.crossCompile}`,
    'modules',
  ];
  const { status, stderr } = await runTool('make', args, { env: toolchain.env });
  if (status !== 0) throw new Error(stderr);
  return readFile(path.join(folder, 'kfetch_mod.ko'));
}

/** The median time from a save to the screen, and that of another measurement taken in turn. */
function timeSaves(lang: 'c' | 'ts', ...others: (() => Promise<number>)[]): Promise<number[]> {
  const driver = new EditedDriver(lang);
  // The checks would take CPU time from the other measurement.
  return inTerminal([CLI, driver.folder, '--no-checks'], async (terminal) => {
    await terminal.waitFor(OUTPUT);
    await delay(3 * THINKING_MS);
    return sideBySide(
      ROUNDS,
      () => delay(THINKING_MS).then(() => driver.timeSave(terminal)),
      ...others,
    );
  });
}

/** The times of saves that interrupt the checks, and of saves in a dashboard that runs none. */
export const checkedSave: Benchmark = async function* () {
  for (const lang of ['c', 'ts'] as const) {
    const driver = new EditedDriver(lang);
    const [quiet, checked] = await inTerminal([CLI, driver.folder], async (terminal) => {
      await terminal.waitFor(/checking…/);
      await delay(3 * THINKING_MS);
      // A driver that does not build is not checked, which leaves the host to the other dashboard.
      return timeSaves(lang, async () => {
        await driver.timeSave(terminal);
        await delay(THINKING_MS);
        const time = await driver.timeSave(terminal);
        driver.break();
        await terminal.waitFor(/build failed/);
        return time;
      });
    });
    yield speedRow(`Save during the checks, ${lang}`, checked!, quiet!, { must: 0.8, goal: 1 });
  }
};

export const save: Benchmark = async function* () {
  const pack = await packer();
  const byHand = new EditedDriver('c');
  await make(byHand.folder);
  const [ours, baseline] = await timeSaves('c', async () => {
    const begin = performance.now();
    const shown = byHand.save();
    const initramfs = pack(await make(byHand.folder));
    return performance.now() - begin + (await boot(initramfs, shown));
  });
  yield speedRow('C save to screen', ours!, baseline!, { must: 5, goal: 10 });
  const [script] = await timeSaves('ts');
  yield limitRow('TypeScript save to screen', script!, ' ms', { must: 150 });
};

export const start: Benchmark = async function* () {
  // A first run of each kernel fills the caches, which takes it a moment.
  for (const args of [[CLI], [CLI, '--linux']]) {
    await inTerminal(args, (terminal) =>
      terminal.waitFor(OUTPUT).then(() => delay(3 * THINKING_MS)),
    );
  }
  const [first, ink] = await sideBySide(
    ROUNDS,
    () => timeToScreen([CLI], OUTPUT),
    () => timeToScreen([benchProcess('empty-ink-app')], /ready/, { NODE_ENV: 'production' }),
  );
  const detail = { ours: `${first!.toFixed(0)} ms`, baseline: `${ink!.toFixed(0)} ms` };
  yield limitRow('First full frame, built-in kernel', first! / ink!, '×', { must: 1.5 }, detail);

  const pack = await packer();
  const [withDriver, bare] = [
    pack((await buildCDriver(bundledCDriver)).bytes),
    initramfsOf({ init: await compile('init') }),
  ];
  const [warm, qemuWarm, cold, qemuCold] = await sideBySide(
    ROUNDS,
    () => timeToScreen([CLI, '--linux'], OUTPUT),
    () => boot(withDriver, OUTPUT),
    async () =>
      timeToScreen([benchProcess('cold-boot'), (await linuxInstallation()).image], /ready/),
    () => boot(bare, /^begin/),
  );
  yield speedRow('Warm start on Linux', warm!, qemuWarm!, { must: 2, goal: 4 });
  yield speedRow('Cold boot, 4 harts', cold!, qemuCold!, { must: 0.5, goal: 1 });
};
