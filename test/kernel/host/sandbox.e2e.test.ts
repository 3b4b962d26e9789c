import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { runSandboxed, startSandboxed } from '../../../kernel/host/sandbox/index.js';
import { adviceForRefusal, sandboxProblem } from '../../../kernel/host/sandbox/probe.js';
import { hasTool } from '../../support/tools.js';

let top, shown, work;
beforeEach(() => {
  top = mkdtempSync(path.join(tmpdir(), 'kfetch-sandbox-'));
  [shown, work] = [`${top}/shown é`, `${top}/work`];
  for (const folder of [shown, work]) mkdirSync(folder);
  writeFileSync(`${shown}/file`, 'shown');
  writeFileSync(`${top}/canary`, 'canary');
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(top, { recursive: true, force: true });
});

const view = () => ({ readOnly: [shown, process.execPath], writable: [work], cwd: work });
const sh = (script, options = {}) => runSandboxed(['sh', '-c', script], { ...view(), ...options });
const node = (script, options = {}) =>
  runSandboxed([process.execPath, '-e', script], { ...view(), ...options });

describe.skipIf(!hasTool('bwrap'))('the sandbox', () => {
  it('starts here', async () => {
    expect(await sandboxProblem()).toBeUndefined();
  });

  it('reads and writes what it is given, and passes on the status', async () => {
    const result = await sh(`cat '${shown}/file' | tee copy; echo oh >&2; exit 3`);
    expect(result).toEqual({ status: 3, stdout: 'shown', stderr: 'oh\n' });
    expect(readFileSync(`${work}/copy`, 'utf8')).toBe('shown');
  });

  it('sees no other file, and changes no other', async () => {
    const { stdout } = await sh(
      `cat ${top}/canary; echo x >'${shown}/file'; echo x >${top}/new; echo x >/new && echo root`,
    );
    expect(stdout).toBe('');
    expect(readFileSync(`${shown}/file`, 'utf8')).toBe('shown');
    expect(existsSync(`${top}/new`)).toBe(false);
  });

  it('has none of our environment, no capability, and only its own processes', async () => {
    vi.stubEnv('KFETCH_CANARY', 'canary');
    const script = 'env; cat /proc/1/environ; grep CapEff /proc/self/status; echo /proc/[0-9]*';
    const { stdout } = await sh(script, { env: { GIVEN: 'yes' } });
    expect(stdout).not.toContain('canary');
    expect(stdout).toContain('GIVEN=yes');
    expect(stdout).toMatch(/CapEff:\s0+\n\/proc\/1 \/proc\/2\n$/);
  });

  it('cannot reach a server on our loopback', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const { port } = server.address() as { port: number };
    const { stdout } = await node(
      `net.connect(${port}, '127.0.0.1', process.exit).on('error', (e) => console.log(e.code))`,
    );
    expect(stdout).toBe('ECONNREFUSED\n');
  });

  it('talks over a Node channel', async () => {
    const command = [process.execPath, '-e', 'process.once("message", (n) => process.send(n + 1))'];
    const { child, ended } = startSandboxed(command, ['ignore', 'ignore', 'pipe', 'ipc'], view());
    child.send(1);
    expect((await once(child, 'message'))[0]).toBe(2);
    expect(await ended).toBe(0);
  });

  it.each([
    ['sleep 60', { seconds: 0.2 }, 'it still ran after 0.2 s'],
    ['for n in 1 2 3; do head -c 900000 /dev/zero >$n; done', { diskMegabytes: 2 }, 'than 2 MB'],
    ['touch $(seq 30)', { files: 20 }, 'more than 20 files'],
    ['for n in $(seq 12); do sleep 60 & done; wait', { processes: 10 }, 'than 10 processes'],
    [
      'for n in 1 2 3 4; do dd if=/dev/zero bs=20M count=1 | sleep 60 & done; wait',
      { memoryMegabytes: 50 },
      'more than 50 MB of memory',
    ],
  ])('stops `%s` at %o', async (script, limits, message) => {
    await expect(sh(script, { limits })).rejects.toThrow(message);
  });

  it('holds one process to the limits on memory and file size', async () => {
    const limits = { memoryMegabytes: 50, diskMegabytes: 1 };
    const script =
      'dd if=/dev/zero of=/dev/null bs=60M count=1; head -c 2M /dev/zero >big; wc -c <big';
    const { stdout, stderr } = await sh(script, { limits });
    expect(stderr).toContain('memory exhausted');
    expect(stdout).toBe(`${1 << 20}\n`);
  });

  /** A lock on a file shows from outside whether the process that took it is alive. */
  const HOLD_LOCK = 'exec 9>lock; flock 9; setsid sleep 60 >/dev/null 2>&1 & touch ready';
  const isLockFree = async () => (await sh('flock -n lock true')).status === 0;
  const ready = () => vi.waitUntil(() => existsSync(`${work}/ready`), { timeout: 30_000 });

  it('leaves no process behind at its end, or when it is aborted', async () => {
    await sh(HOLD_LOCK);
    expect(await isLockFree()).toBe(true);

    rmSync(`${work}/ready`);
    const abort = new AbortController();
    const running = sh(`${HOLD_LOCK}; wait`, { signal: abort.signal });
    await ready();
    expect(await isLockFree()).toBe(false);
    abort.abort(new Error('enough'));
    await expect(running).rejects.toThrow('enough');
    await vi.waitUntil(isLockFree, { timeout: 30_000 });
  });

  it('dies with its parent', { timeout: 60_000 }, async () => {
    const module = path.join(import.meta.dirname, '../../../kernel/host/sandbox/index.ts');
    const args = JSON.stringify([['sh', '-c', `${HOLD_LOCK}; wait`], view()]);
    const script = `import(${JSON.stringify(module)}).then((m) => m.runSandboxed(...${args}))`;
    const parent = spawn(process.execPath, ['--import', 'tsx', '-e', script], { stdio: 'ignore' });
    onTestFinished(() => void parent.kill('SIGKILL'));
    await ready();
    expect(await isLockFree()).toBe(false);
    parent.kill('SIGKILL');
    await vi.waitUntil(isLockFree, { timeout: 30_000 });
  });
});

describe.skipIf(process.platform !== 'linux')('where no sandbox starts', () => {
  it('says how to install bubblewrap', async () => {
    vi.stubEnv('PATH', work);
    expect(await sandboxProblem()).toEqual({
      reason: 'bubblewrap is not installed',
      advice: expect.stringMatching(/sudo .* bubblewrap/),
    });
  });

  it('quotes a bubblewrap that is refused', async () => {
    const script = '#!/bin/sh\necho "bwrap: setting up uid map: Permission denied" >&2; exit 1\n';
    writeFileSync(`${work}/bwrap`, script, { mode: 0o755 });
    vi.stubEnv('PATH', work);
    expect((await sandboxProblem())?.reason).toBe(
      'bubblewrap cannot start (bwrap: setting up uid map: Permission denied)',
    );
  });

  it.each([
    [{ '/.dockerenv': '' }, '--security-opt seccomp=unconfined'],
    [
      { '/proc/sys/kernel/apparmor_restrict_unprivileged_userns': '1' },
      'sysctl kernel.apparmor_restrict_unprivileged_userns=0',
    ],
    [{ '/proc/sys/user/max_user_namespaces': '0' }, 'sysctl user.max_user_namespaces=10000'],
    [{ '/proc/sys/user/max_user_namespaces': '500' }, 'a kernel that lets'],
  ])('names the advice on a host with %o', (files, advice) => {
    expect(adviceForRefusal((file) => files[file])).toContain(advice);
  });
});
