/** `npm run bench [name…]`: prints each measure beside its baseline, as a Markdown table. */
import os from 'node:os';
import { linuxInstallation } from '../support/linux.js';
import { check } from './check.js';
import { wholeClass } from './class.js';
import * as dashboard from './dashboard.js';
import { frames } from './frames.js';
import * as loop from './loop.js';
import * as machine from './machine.js';
import type { Benchmark } from './measure.js';
import { races } from './races.js';
import { scaling } from './scaling.js';

const benchmarks: Record<string, Benchmark> = {
  save: loop.save,
  'checked-save': loop.checkedSave,
  start: loop.start,
  load: dashboard.load,
  growth: dashboard.growth,
  frames,
  programs: machine.programs,
  clients: machine.clients,
  scaling,
  check,
  class: wholeClass,
  races,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
const unknown = names.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown) {
  console.error(
    `There is no benchmark "${unknown}". Choose from: ${Object.keys(benchmarks).join(', ')}.`,
  );
  process.exit(2);
}

const printRow = (cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
const headings = ['Measure', 'Ours', 'Baseline', 'Result', 'Must', 'Goal', 'Reached'];
const { release } = await linuxInstallation();
console.log(
  `${os.availableParallelism()} × ${os.cpus()[0]?.model}, Node ${process.version}, Linux ${release}\n`,
);
printRow(headings);
printRow(headings.map(() => '---'));
for (const name of names) {
  for await (const { measure, ours, baseline, result, must, goal, verdict } of benchmarks[
    name
  ]!()) {
    printRow([measure, ours, baseline, result, must, goal, verdict]);
    if (verdict === 'MISSED') process.exitCode = 1;
  }
}
