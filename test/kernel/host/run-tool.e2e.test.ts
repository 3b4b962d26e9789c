import { describe, expect, it } from 'vitest';
import { runTool } from '../../../kernel/host/run-tool.js';
import { UserError } from '../../../kernel/host/user-error.js';
import { hasEnded, notOnLinux, until } from '../toolchain/setup/fake-host.js';

describe.skipIf(notOnLinux)('runTool', () => {
  it('returns the status and both streams, and reports lines', async () => {
    const lines: string[] = [];
    const result = await runTool('sh', ['-c', 'pwd; printf $A$HOME; echo bad >&2; exit 127'], {
      cwd: '/',
      env: { A: 'a', HOME: undefined },
      onLine: (line) => lines.push(line),
    });
    expect(result).toEqual({ status: 127, stdout: '/\na', stderr: 'bad\n' });
    expect(lines).toEqual(['/', 'a']);
  });

  it('passes arguments as text', async () => {
    const text = '$(id) `id` "a b"; *';
    expect((await runTool('printf', ['%s', text])).stdout).toBe(text);
  });

  it('names a program that is not installed', async () => {
    await expect(runTool('no-such-tool', [])).rejects.toEqual(
      new UserError('Cannot run no-such-tool: it is not installed, or not on PATH.'),
    );
  });

  it('leaves no background process behind', async () => {
    const { stdout } = await runTool('sh', ['-c', 'sleep 999 & echo $!']);
    expect(await until(() => hasEnded(Number(stdout)))).toBe(true);
  });

  it('kills the grandchildren on an abort', async () => {
    const abort = new AbortController();
    let pid = 0;
    const onLine = (line: string) => {
      pid = Number(line);
      abort.abort(new Error('enough'));
    };
    const result = runTool('sh', ['-c', 'sleep 999 & echo $!; wait'], {
      signal: abort.signal,
      onLine,
    });
    await expect(result).rejects.toThrow('enough');
    await until(() => hasEnded(pid));
  });
});
