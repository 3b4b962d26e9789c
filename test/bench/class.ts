/**
 * `check` of a small class and of a large one, in which no two submissions are alike.
 * `KFETCH_TUI_CLASS=4,12` sets the two sizes.
 */
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Recipe } from '../fixtures/graded-drivers/recipe.js';
import { runCli } from '../support/cli.js';
import { submissionFiles, zipOf } from '../support/submission.js';
import { type Benchmark, limitRow, milliseconds } from './measure.js';

const SAMPLE_MS = 250;
const TARGETS = { must: 1.25, goal: 1.1 };

/** Each size has the same mix of these, with the score that each must get. */
const KINDS: readonly (readonly [Recipe, number])[] = [
  [{}, 100],
  [{ layout: 'beside', locking: 'session', registration: 'chrdev' }, 100],
  [{ layout: 'below', registration: 'misc', edits: { 'info.freeram >> 8': 'info.freeram' } }, 90],
  [{ locking: 'spinlock', makefile: { '$(PWD)/linux-v6.8-devkit': '/no/such/devkit' } }, 90],
];

/** A figure from a file in /proc, or 0 for a process that has ended meanwhile. */
function figure(pid: number, file: string, name: string): number {
  try {
    const text = readFileSync(`/proc/${pid}/${file}`, 'latin1');
    return Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(text)?.[1] ?? 0);
  } catch {
    return 0;
  }
}

/** The resident memory of all processes below this one. Pages that several share count once. */
function treeMegabytes(): number {
  const pids = readdirSync('/proc').map(Number).filter(Boolean);
  const parents = new Map(pids.map((pid) => [pid, figure(pid, 'status', 'PPid')]));
  const isOurs = (pid = 0): boolean =>
    pid > 0 && (parents.get(pid) === process.pid || isOurs(parents.get(pid)));
  return (
    pids.filter(isOurs).reduce((sum, pid) => sum + figure(pid, 'smaps_rollup', 'Pss'), 0) / 1024
  );
}

/** No cache has seen these sources or Makefiles. */
async function writeSubmission(folder: string, index: number): Promise<string> {
  const id = `${312_550_000 + index}`;
  const files = Object.entries(submissionFiles(id, KINDS[index % KINDS.length]![0])).map(
    ([name, text]) => [name, `${text}${name.endsWith('.c') ? '//' : '#'} ${randomUUID()}\n`],
  );
  const zip = path.join(folder, `${id}.zip`);
  await writeFile(zip, await zipOf(Object.fromEntries(files)));
  return zip;
}

async function checkClass(size: number): Promise<{ seconds: number; megabytes: number }> {
  const folder = await mkdtemp(path.join(tmpdir(), 'kfetch-bench-'));
  let megabytes = 0;
  const sampler = setInterval(() => (megabytes = Math.max(megabytes, treeMegabytes())), SAMPLE_MS);
  try {
    const zips = await Promise.all(
      Array.from({ length: size }, (_, at) => writeSubmission(folder, at)),
    );
    const time = await milliseconds(async () => {
      const { stdout, stderr } = await runCli(['check', '--json', ...zips]);
      const scores = `${JSON.parse(stdout || '{}').results?.map(({ score }) => score)}`;
      if (scores !== `${zips.map((_, at) => KINDS[at % KINDS.length]![1])}`)
        throw new Error(`The class got the wrong scores, ${scores}:\n${stderr}`);
    });
    return { seconds: time / 1000, megabytes };
  } finally {
    clearInterval(sampler);
    await rm(folder, { recursive: true, force: true });
  }
}

export const wholeClass: Benchmark = async function* () {
  const [few = 20, many = 200] = process.env.KFETCH_TUI_CLASS?.split(',').map(Number) ?? [];
  // Builds the command, and leaves the booted machines in the cache.
  await checkClass(1);
  const [small, large] = [await checkClass(few), await checkClass(many)];
  const time = ({ seconds }: typeof small, size: number): string =>
    `${(seconds / size).toFixed(2)} s, ${seconds.toFixed(0)} s in all`;
  yield limitRow(
    `Time a submission, ${many} against ${few}`,
    large.seconds / many / (small.seconds / few),
    '×',
    TARGETS,
    { ours: time(large, many), baseline: time(small, few) },
  );
  yield limitRow(
    `Peak memory of all processes, ${many} against ${few}`,
    large.megabytes / small.megabytes,
    '×',
    TARGETS,
    { ours: `${large.megabytes.toFixed(0)} MB`, baseline: `${small.megabytes.toFixed(0)} MB` },
  );
};
