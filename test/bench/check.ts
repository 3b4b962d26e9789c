/** The time that `check` takes for one driver, as a user meets it. */
import { appendFile, cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { runCli } from '../support/cli.js';
import { type Benchmark, limitRow, milliseconds, sideBySide } from './measure.js';

const ROUNDS = 3;
const LIMIT_SECONDS = 10;

async function timeCheck(...args: string[]): Promise<number> {
  return milliseconds(async () => {
    const { status, stdout, stderr } = await runCli(['check', ...args]);
    if (status !== 0) throw new Error(`A correct driver failed its check:\n${stdout}${stderr}`);
  });
}

export const check: Benchmark = async function* () {
  const folder = await mkdtemp(path.join(tmpdir(), 'kfetch-bench-'));
  /** No cache has seen the file as it is after this. */
  const afterEditing = (file: string, comment: string) => async (): Promise<number> => {
    await appendFile(path.join(folder, file), `${comment} ${folder} ${performance.now()}\n`);
    return timeCheck(folder);
  };
  const cases = {
    'a C driver never seen before': afterEditing('Makefile', '#'),
    'a C driver after an edit': afterEditing('kfetch_mod.c', '//'),
    'a TypeScript driver': () => timeCheck(),
  };
  try {
    await cp(bundledCDriver, folder, { recursive: true });
    // Builds the command, and leaves a booted machine in the cache.
    await timeCheck('--linux');
    const times = await sideBySide(ROUNDS, ...Object.values(cases));
    for (const [index, name] of Object.keys(cases).entries()) {
      yield limitRow(`\`check\` of ${name}`, times[index]! / 1000, ' s', { must: LIMIT_SECONDS });
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
};
