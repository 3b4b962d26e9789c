import { mkdtempSync, readdirSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { runCli } from './support/cli.js';

const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-cli-'));
const cache = mkdtempSync(path.join(folder, 'cache-'));
const large = path.join(folder, 'large');
writeFileSync(large, '');
truncateSync(large, 17 << 20);
afterAll(() => rmSync(folder, { recursive: true }));

describe('the command line', () => {
  it('lists its commands, and their flags', async () => {
    const { stdout, status } = await runCli(['--help']);
    expect(status).toBe(0);
    for (const word of ['run', 'init', 'setup', 'doctor', '--smp', '--poll'])
      expect(stdout).toContain(word);
    expect((await runCli(['run', '-h'])).stdout).toMatch(/-c +Show the CPU model/);
    expect((await runCli(['--version'])).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
  });

  it('finds a command whose flags come before its name', async () => {
    const { stdout } = await runCli(['--smp', '2', 'run', '-n']);
    expect(stdout).toContain('2 / 2');
  });

  it.each([
    [['--bogus'], 'Unknown argument: bogus'],
    [['run', '-x'], 'Unknown argument: x'],
    [['run', 'one', 'two'], 'Unknown argument: two'],
    [['run', '--', 'hw3'], 'Nothing may follow'],
    [['--smp', '9'], 'from 1 to 8, not "9"'],
    [['--smp'], 'Not enough arguments following: smp'],
    [['--memory', '1G'], 'from 64 to 3072, not "1G"'],
    [['--hostname', 'x'.repeat(65)], '1 to 64 bytes'],
    [['--hostname', 'a\nb'], 'no control characters'],
    [['run', '-c', '--exec', 'ls'], "--exec 'kfetch -c'"],
    [['run', '--exec', 'echo "'], 'syntax error'],
    [['run', '--copy', 'missing\x1b[2J'], 'missing into the guest: there is no such file'],
    [['run', '--copy', folder], 'it is not a file'],
    [['run', '--copy', large, '--copy', large], 'would be /large too'],
    [['run', '--copy', large, '--memory', '64'], 'may take 16 MB'],
    [['no-such-driver'], 'no-such-driver'],
    [['no-such-driver.ts'], 'no-such-driver.ts does not exist'],
    [['driver.ts', '--append', 'quiet'], '--append is for Linux'],
    [['driver.ts', '--linux'], '--linux is for Linux'],
    [['init'], 'Not enough non-option arguments'],
  ])('refuses %j before any set-up', async (args, message) => {
    const { status, stdout, stderr } = await runCli(args, { KFETCH_TUI_CACHE: cache });
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect({ status, stdout, cache: readdirSync(cache) }).toEqual({
      status: 2,
      stdout: '',
      cache: [],
    });
  });
});
