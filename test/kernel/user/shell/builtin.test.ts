import { expect, it } from 'vitest';
import { runScript } from '../../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../../kernel/user/shell/parse.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';
import { describeCommands } from './command-suite.js';
import { describeInteractiveShell } from './interactive-suite.js';
import { builtinBench } from './shell-bench.js';

const bench = builtinBench();

describeCommands(bench);
describeInteractiveShell(bench);

it('stops a command of a script that prints without end', async () => {
  let [printed, message] = [0, ''];
  const status = await runScript(bench.guest, parseScript('head -c 1G /dev/zero'), {
    commands: SHELL_COMMANDS,
    stdout: ({ length }) => (printed += length),
    stderr: (bytes) => (message += Buffer.from(bytes)),
    onKilled() {},
  });
  expect([status, printed, message]).toEqual([
    1,
    64 << 20,
    'head: stopped after 64 MiB of output\n',
  ]);
});

it('ends a sleep that would outlast the clock', async () => {
  expect(await bench.sh('sleep 999d; cat /proc/uptime')).toMatchObject({
    stdout: expect.stringMatching(/^86313600\./),
  });
  await expect(bench.sh('sleep 999999999d')).rejects.toThrow("the guest's clock ended");
});

it('gives up on a pattern that would keep the host for ever', async () => {
  expect(await bench.sh(`echo ${'a'.repeat(80)} | grep -E '(a*)*b'`)).toMatchObject({
    stderr: expect.stringContaining('grep: the pattern takes too long'),
    status: 2,
  });
});
