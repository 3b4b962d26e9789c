import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { runCli } from '../../support/cli.js';
import { Tmux } from '../../support/tmux.js';
import { hasTool } from '../../support/tools.js';

const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-completion-'));
writeFileSync(path.join(folder, 'student.zip'), '');
afterAll(() => rmSync(folder, { recursive: true }));

async function scriptFor(shell) {
  const file = path.join(folder, `.${shell}`);
  writeFileSync(file, (await runCli(['completion', shell])).stdout);
  return file;
}

const CASES = [
  ['hu', 'hunt'],
  ['--no-w', '--no-watch'],
  ['check --ju', '--junit'],
  ['check stu', 'student.zip'],
  ['hunt --rep', '--replay'],
  ['init x --lang t', 'ts'],
  ['init x --example hel', 'hello'],
  ['completion z', 'zsh'],
];

for (const [shell, command, prelude] of [
  ['bash', ['bash', '--norc'], ':'],
  ['zsh', ['zsh', '-f'], 'autoload -U compinit; compinit -uD'],
]) {
  test.runIf(hasTool(shell) && hasTool('tmux'))(`Tab completes in ${shell}`, async () => {
    const script = await scriptFor(shell);
    const tmux = new Tmux(command, { width: 200, env: { HISTFILE: '/dev/null' } });
    onTestFinished(() => tmux.close());
    tmux.type(`cd ${folder}; ${prelude}; . ${script}; echo ready$?\n`);
    await tmux.waitFor('ready0');
    for (const [typed, completed] of CASES) {
      tmux.type(`kfetch-tui ${typed}\t`);
      const line = `kfetch-tui ${typed.replace(/\S+$/, completed)}`;
      expect(await tmux.waitFor(line)).toContain(line);
      tmux.press('C-u');
    }
  });
}

test.runIf(hasTool('fish'))('fish offers the same', async () => {
  const script = await scriptFor('fish');
  const asks = CASES.map(([typed]) => `complete -C 'kfetch-tui ${typed}' | head -n 1 | cut -f 1`);
  const output = execFileSync('fish', ['-c', [`source ${script}`, ...asks].join('\n')], {
    cwd: folder,
    env: { PATH: process.env.PATH, HOME: folder },
  });
  expect(String(output).trimEnd().split('\n')).toEqual(CASES.map(([, completed]) => completed));
});
