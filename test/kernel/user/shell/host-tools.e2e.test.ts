/** The host's shell and tools are the oracle for what POSIX settles. */
import { spawnSync } from 'node:child_process';
import { chmodSync, statSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { applyMode } from '../../../../kernel/user/shell/file-mode.js';
import { writeFile } from '../../../../kernel/user/system-calls.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';
import { hasTool } from '../../../support/tools.js';
import { builtinBench } from './shell-bench.js';

const FILES = {
  poem: 'One fish\ntwo (fish)\n\nred+fish 12\nblue|fishes\n*star^ $5\na.c\nabab\nno end',
  empty: '',
  long: Array.from({ length: 20_000 }, (_, index) => `line ${index}\n`).join(''),
};

describe.skipIf(process.platform !== 'linux' || !hasTool('grep'))('as on the host', () => {
  const bench = builtinBench();

  // prettier-ignore
  it.each([
    'head poem', 'head -3 poem empty', 'head -n 0 poem', 'head -c 5 poem', 'head -n 9000 long | tail -n2',
    'tail -n 2 poem', 'tail -n 0 poem', 'tail -c 4 poem empty', 'tail -n +8 poem', 'tail -c +3 poem', 'tail long',
    'tail -n 15000 long | head -1', 'tail -n 99 poem', 'tail -n +19999 long', 'cat long | tail -c 70000 | wc -l',
    'wc -w long', 'wc -c < poem',
    'grep fish poem', 'grep -vn fish poem', 'grep -ic one poem empty', 'grep -w fish poem', 'grep -l . poem empty',
    'grep -q fish poem', 'grep zebra poem', 'grep -s fish nothing', 'grep -h end poem long', 'grep -c "" poem',
    'grep "(fish)" poem', 'grep d+f poem', 'grep "e|f" poem', 'grep "red\\|two" poem', 'grep "\\(ab\\)\\1" poem',
    'grep "*s" poem', 'grep "r^" poem', "grep ' $5' poem", 'grep "^$" poem', 'grep -F a.c poem', 'grep "a\\.c" poem',
    'grep -E "(ab){2}|^t" poem', 'grep -E "d\\+" poem', 'grep -o "[[:digit:]]\\+" poem', 'grep "[]|[]" poem',
    'grep -v "[^a-z]" poem', 'grep "fish\\>" poem', 'grep -e -x -c poem', 'grep -c "9$" long',
    'grep -e red -e two poem', 'grep -F -e a.c -e "(" poem', 'grep -e "\\(r\\)ed" -e "\\(ab\\)\\1" poem',
    'grep -n -A1 -B2 -E "red|abab" poem', 'grep -C1 "line 1.000" long', 'grep -A1 fish poem',
    'echo p* ?o* *[g-m] [!e]* *e*t* [p [] x[]]',
  ])('%s', async (script) => {
    const env = { ...process.env, LC_ALL: 'C' };
    const { stdout, status } = spawnSync('sh', ['-c', script], { cwd: driverFolder(FILES), env });
    for (const [name, text] of Object.entries(FILES)) await bench.guest.run(writeFile(`/tmp/${name}`, text));
    expect(await bench.sh(`cd /tmp; ${script}`)).toEqual({ stdout: String(stdout), stderr: '', status });
  });

  it('chmod', () => {
    const file = path.join(driverFolder(FILES), 'empty');
    const clause = fc.stringMatching(/^[ugoa]{0,2}([-+=]([ugo]|[rwxXst]{0,3})){1,2}$/);
    const clauses = fc.array(clause, { minLength: 1, maxLength: 2 });
    const property = fc.property(fc.nat(0o7777), clauses, (mode, list) => {
      chmodSync(file, mode);
      spawnSync('sh', ['-c', 'umask 022; chmod -- "$0" "$1"', list.join(), file]);
      expect(applyMode(list.join(), { mode, type: 'file' })).toBe(statSync(file).mode & 0o7777);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});
