/** Which uses of a TypeScript driver's data the search sees. */
import { expect, it } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { hunt } from '../../../../source/check/hunt/index.js';
import { KFETCH_WORKLOAD } from '../../../../source/kfetch/scenarios.js';
import { openTarget } from '../../../../source/target/index.js';
import { temporaryDriver } from '../../kfetch/graded.js';

/** Runs statements at the start of each read, outside the lock, and gives the variables that race. */
async function racing(declarations: string, statements: string): Promise<string[]> {
  const edits = {
    'let kfetch_mask =': `${declarations}\nlet kfetch_mask =`,
    'const snap = file.private_data;': `${statements}\nconst snap = file.private_data;`,
    'pr_info, scnprintf,': 'ATOMIC_INIT, atomic_inc, pr_info, scnprintf,',
  };
  const driver = temporaryDriver({ language: 'ts', edits });
  const { project, boot } = await openTarget({ ...DEFAULT_BOOT_OPTIONS, copy: [], driver }, {});
  const { findings } = await hunt(
    { boot, workload: KFETCH_WORKLOAD, module: (await project.build()).module! },
    { schedules: 4 },
  );
  return findings.map(({ message }) => /use of (\S+):/.exec(message)?.[1] ?? message);
}

it.each<[string, string, string[]]>([
  ['let n = 0;', 'n++;', ['n']],
  ['export let n = 0;', 'n += await strlen("ab");', ['n']],
  ['const stats = { reads: 0, limit: 9 };', 'stats.reads += stats.limit;', ['stats.reads']],
  ['const log: number[] = [];', 'log.push(count);', ['log']],
  ['const seen = new Map();', 'seen.set(count, 1);', ['seen']],
  [
    'const bytes = new Uint8Array(4);',
    'let i = 0;\nbytes[i++] = 1;\nif (i !== 1) throw i;',
    ['bytes'],
  ],
  ['const line = new Uint8Array(8);', "await scnprintf(line, 8, 'hi');", ['line']],
  ['let n = 0;', 'let n = 1;\nn++;', []],
  ['let n = 0;', 'const own = { n };\nown.n = n;', []],
  ['const reads = ATOMIC_INIT(0);', 'await atomic_inc(reads);', []],
])('after %s in %j', async (declarations, statements, variables) => {
  expect(await racing(declarations, statements)).toEqual(variables);
});

it('leaves the meaning of the code as it was', async () => {
  const declarations = `let kinds = { List: Array }, none, label = 'x';
    class Box { #v = 1; static of = () => new Box(); get v() { return this.#v++; } }`;
  const statements = `const box = Box.of(), pair = { a: 0, b: 0 };
    [pair.a, pair.b] = [box.v, box.v]
    label.length
    label: for (pair.c of new kinds.List(7, 8)) continue label;
    delete pair.a
    const all = JSON.stringify([pair, none?.a.b, typeof none, { label }]);
    if (all !== '[{"b":2,"c":8},null,"undefined",{"label":"x"}]') throw all;`;
  expect(await racing(declarations, statements)).toEqual([]);
});
