import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { boundedGrade } from '../../../source/batch/bounded-grade.js';
import { KeptResults, notingTimeouts, optionsKey } from '../../../source/batch/kept-results.js';
import { defaultJobs } from '../../../source/batch/pool.js';
import { shardOf } from '../../../source/batch/shard.js';
import { csvReport } from '../../../source/check/reports/csv.js';
import { jsonReport } from '../../../source/check/reports/json.js';
import { junitReport } from '../../../source/check/reports/junit.js';
import { gradeUnreadable } from '../../../source/kfetch/grade.js';
import { ITEM_IDS } from '../../../source/kfetch/rubric.js';
import { OPTION_ROWS } from '../../../source/target/option-table.js';
import { saved, temporaryFolder } from '../target/archive/zips.js';

it('puts every argument into exactly one shard, in whatever order the shell gives them', () => {
  const property = fc.property(
    fc.array(fc.string()),
    fc.integer({ min: 1, max: 9 }),
    (names, count) => {
      const shards = Array.from({ length: count }, (_, at) =>
        shardOf(at % 2 ? names.toReversed() : names, { index: at + 1, count }),
      );
      expect(shards.flat().sort()).toEqual(names.toSorted());
      for (const shard of shards)
        expect(shard.length).toBeLessThanOrEqual(Math.ceil(names.length / count));
    },
  );
  fc.assert(property, { seed: 6 });
});

it('takes a worker a core, as far as memory allows', () => {
  const gigabytes = (count: number) => count * 2 ** 30;
  expect([64, 8, 1].map((count) => defaultJobs(1024, 16, gigabytes(count)))).toEqual([16, 4, 1]);
});

it('makes a small grade that every report can write out of any answer', () => {
  const any = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constant('x'.repeat(1 << 20)));
  const kind = fc.constantFrom('oops', 'logo', 'toString');
  const at = fc.record({ file: any, line: fc.oneof(any, fc.nat()), column: any, text: any });
  const finding = fc.record({ kind, message: any, at, evidence: fc.array(any), replay: any });
  const items = fc.array(fc.record({ points: any, detail: any }));
  const answer = fc.oneof(
    any,
    fc.record({ kernel: any, items, findings: fc.array(finding, { maxLength: 3 }) }),
  );
  const property = fc.property(answer, (each) => {
    const verdicts = [{ driver: 'a', ...boundedGrade(each, '/a') }];
    for (const report of [(verdicts) => csvReport(verdicts, ITEM_IDS), jsonReport, junitReport])
      expect(report(verdicts).length).toBeLessThan(200_000);
  });
  fc.assert(property, { seed: 6, numRuns: 50 });
});

it('keeps a result for wherever the submission moves, unless its build ran out of time', async () => {
  vi.stubEnv('KFETCH_TUI_CACHE', temporaryFolder());
  onTestFinished(() => void vi.unstubAllEnvs());
  const kept = new KeptResults();
  const finding = {
    kind: 'oops',
    message: 'Oops',
    at: { file: '/old/1.zip/k.c', line: 3 },
  } as const;
  await kept.put('key', { ...gradeUnreadable('/old', ''), findings: [finding] }, false);
  expect(kept.get('key', '/new')).toMatchObject({
    folder: '/new',
    findings: [{ at: { file: '/new/1.zip/k.c', line: 3 } }],
  });
  await kept.put('key', gradeUnreadable('/old', ''), true);
  expect(kept.get('key', '/old')).toBeUndefined();
});

it.each(['build', 'tryMakefile'])(
  'notes that %s ran out of time, by its field alone',
  async (step) => {
    const outcomes = [
      { detail: 'it still ran after 120 s' },
      { timedOut: true },
      { timedOut: false },
    ];
    const project = notingTimeouts({ [step]: async () => outcomes.shift() });
    for (const expected of [false, true, true]) {
      await project[step]();
      expect(project.timedOut).toBe(expected);
    }
  },
);

it("changes the key of kept grades with every option, but for those that the kernel's key covers", async () => {
  const files = [saved('a', 'one'), saved('a', 'two')];
  const samples = {
    number: [1, 2],
    boolean: [false, true],
    string: files,
    list: files.map((file) => [file]),
  };
  const leftOut = [];
  for (const [name, { type }] of OPTION_ROWS) {
    const [first, second] = await Promise.all(
      samples[type].map((value) => optionsKey({ [name]: value })),
    );
    if (first === second) leftOut.push(name);
  }
  const declared = OPTION_ROWS.filter(([, row]) => row.cacheKey === 'kernel').map(([name]) => name);
  expect(leftOut).toEqual(declared);
  // Before an option joins these, `ReadyKernel.key` must change with it.
  expect(declared).toEqual([
    'linux',
    'kernel',
    'kdir',
    'initrd',
    'linuxSource',
    'kconfig',
    'crossCompile',
  ]);
});

it('keys a copied file by its name and contents, wherever it lies', async () => {
  const keyOf = (name, text) => optionsKey({ copy: [saved(name, text)] });
  expect(await keyOf('a', 'one')).toBe(await keyOf('a', 'one'));
  expect(await keyOf('a', 'one')).not.toBe(await keyOf('b', 'one'));
});
