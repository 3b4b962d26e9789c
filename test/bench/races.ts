/** How surely and how soon `hunt` finds each race of the set, beside fork stress under QEMU. */
import { mkdtemp, rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { ModuleFile } from '../../kernel/linux/elf/module-file.js';
import { isError } from '../../source/check/finding.js';
import { hunt, type HuntTarget } from '../../source/check/hunt/index.js';
import { KFETCH_WORKLOAD } from '../../source/kfetch/scenarios.js';
import { openTarget } from '../../source/target/index.js';
import { RACY, SAFE } from '../fixtures/graded-drivers/concurrent.js';
import { CORRECT } from '../fixtures/graded-drivers/correct.js';
import { type Recipe, writeDriver } from '../fixtures/graded-drivers/recipe.js';
import { initramfsOf } from '../support/qemu-linux.js';
import { compile } from './guest-programs.js';
import { type Benchmark, limitRow, median, speedRow } from './measure.js';
import { QEMU_LIMIT_MS, timeQemu } from './timed-qemu.js';

const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);
const STRESS_RUNS = 3;
/** A run that takes longer is not repeated. */
const LONG_STRESS_MS = 8000;
/** A guest that says nothing for so long spins on every CPU. */
const SILENCE_MS = 3000;

async function withDriver<Result>(
  recipe: Recipe,
  use: (target: HuntTarget) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(path.join(os.tmpdir(), 'kfetch-bench-'));
  const driver = writeDriver(folder, recipe);
  const { project, boot } = await openTarget({ ...DEFAULT_BOOT_OPTIONS, copy: [], driver }, {});
  try {
    return await use({ boot, workload: KFETCH_WORKLOAD, module: (await project.build()).module! });
  } finally {
    await project.dispose();
    await rm(folder, { recursive: true, force: true });
  }
}

/** From a built module to a minimised schedule, with the boot. */
async function timeHunt(
  target: HuntTarget,
  seed: number,
): Promise<{ ms: number; schedules: number; found: boolean }> {
  const start = performance.now();
  const { findings, schedules } = await hunt(target, { seed });
  return { ms: performance.now() - start, schedules, found: findings.some(isError) };
}

/** From a built module to the first sign, with the boot. A deadlock counts from its last sign of life. */
async function timeStress(init: Uint8Array, { bytes }: ModuleImage): Promise<number> {
  const files = {
    init,
    'driver.ko': new ModuleFile(bytes).withoutDebugInfo(),
    moved: new Uint8Array(8),
  };
  const until = /corrupt|Unable to handle|stuck/;
  const { lines } = await timeQemu({ initramfs: initramfsOf(files), threads: 'multi', until });
  const lastSign = lines.findLast(({ text }) =>
    /started|alive|corrupt|Unable to handle/.test(text),
  )!.time;
  // Stress that has found nothing by the limit counts as having found it then.
  return lastSign < QEMU_LIMIT_MS - SILENCE_MS ? lastSign : QEMU_LIMIT_MS;
}

export const races: Benchmark = async function* () {
  const init = await compile('stress');
  for (const [name, recipe] of Object.entries(RACY)) {
    yield* await withDriver(recipe, async (target) => {
      const hunts = [];
      const stresses: number[] = [];
      for (const seed of SEEDS) {
        hunts.push(await timeHunt(target, seed));
        if (
          !recipe.language &&
          stresses.length < STRESS_RUNS &&
          !stresses.some((ms) => ms > LONG_STRESS_MS)
        )
          stresses.push(await timeStress(init, target.module));
      }
      const found = hunts.filter((each) => each.found).length;
      const counts = hunts.map(({ schedules }) => schedules);
      const ours = `${found} of ${SEEDS.length} seeds, at most ${Math.max(...counts)} schedules`;
      const row = limitRow(`${name}: median schedules`, median(counts), '', { must: 50 }, { ours });
      const rows = [found === SEEDS.length ? row : { ...row, verdict: 'MISSED' as const }];
      if (stresses.length === 0) return rows;
      const ms = median(hunts.map((each) => each.ms));
      return [...rows, speedRow(`${name}: beside QEMU stress`, ms, median(stresses), { must: 1 })];
    });
  }

  const correct = Object.values({ ...CORRECT, ...SAFE });
  let blamed = 0;
  for (const recipe of correct)
    blamed += Number((await withDriver(recipe, (target) => timeHunt(target, 1))).found);
  const ours = `${correct.length} drivers, a full hunt each`;
  yield limitRow('Correct drivers that get an error', blamed, '', { must: 0 }, { ours });
};
