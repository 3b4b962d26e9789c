/** Whatever a kernel with KASAN and lockdep reports of a driver, we must report on a plain kernel. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Fault, lineOf } from '../../kernel/guest/fault.js';
import { DEFAULT_BOOT_OPTIONS, GuestError } from '../../kernel/guest/index.js';
import { UserError } from '../../kernel/host/user-error.js';
import { bootLinux } from '../../kernel/linux/boot/index.js';
import { openCDriver } from '../../kernel/toolchain/kbuild/index.js';
import { ensureLinux } from '../../kernel/toolchain/setup/index.js';
import { runScript } from '../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../kernel/user/shell/parse.js';
import { SHELL_COMMANDS } from '../../source/kfetch/shell-command.js';
import { runCli } from '../support/cli.js';

const DEBUG_CONFIG = path.join(import.meta.dirname, 'kconfig', 'debug.config');
const BUGS = path.join(import.meta.dirname, 'oracle', 'bugs.c');
const MODULES = path.join(import.meta.dirname, '..', 'fixtures', 'buggy-modules');
const WRITE = 'echo x > /dev/bugs';

/** A booted kernel. Each run starts from a snapshot, since KASAN and lockdep report once a boot. */
async function start(kconfig: string[], sanitize: boolean) {
  const linux = await ensureLinux({ kconfig });
  const guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
  const clean = await guest.checkpoint();
  const modules = new Map();

  async function build(driver: string) {
    const project = await openCDriver(driver, linux);
    const built = await project.build(undefined, { sanitize }).finally(() => project.dispose());
    expect(built.module, JSON.stringify(built.diagnostics)).toBeDefined();
    return built.module;
  }

  async function faultsOf(driver: string, commands: string, parameters: string[] = []) {
    if (!modules.has(driver)) modules.set(driver, await build(driver));
    await clean.restore();
    const faults: Fault[] = [];
    const stopListening = guest.onFault((fault) => faults.push(fault));
    const ignore = () => {};
    const shell = { commands: SHELL_COMMANDS, stdout: ignore, stderr: ignore, onKilled: ignore };
    try {
      await guest.load({ ...modules.get(driver), parameters });
      await runScript(guest, parseScript(commands), shell);
    } catch (error) {
      if (!(error instanceof GuestError || error instanceof UserError)) throw error;
    }
    stopListening();
    return faults;
  }
  return { guest, faultsOf };
}

let debug, plain;

// The first time, this builds the debug kernel.
beforeAll(async () => {
  debug = await start([DEBUG_CONFIG], false);
  plain = await start([], true);
});
afterAll(() => [debug, plain].forEach((each) => each?.guest.dispose()));

/** Our own probes run on the debug kernel too, so their faults are left out. */
const reportsOf = async (...run): Promise<Fault[]> =>
  (await debug.faultsOf(...run)).filter(
    ({ kind, isKernelReport }) => isKernelReport || ['warning', 'oops', 'panic'].includes(kind),
  );

const summaryOf = (fault: Fault) => `${fault.kind} at line ${lineOf(fault)?.line}`;

const listOf = (faults: Fault[]) =>
  faults.map((it) => `${summaryOf(it)}: ${it.message}`).join('\n');

const KINDS = {
  overrun: `stack-read stack-write stack-underflow stack-index heap-write redzone heap-straddle heap-underflow
    global-write member-index member-memcpy sprintf snprintf memset memcpy-from memmove fortify
    unterminated to-user usercopy bit vmalloc large kstrdup shrunk cache`,
  'use-after-free': `invalid-free double-free moved freed-memcpy freed-printed freed-reused freed-page
    freed-lock freed-in-walk`,
  leak: 'work-freed timer-freed',
  'lock-order': `three-locks spinlock-order rwsem-order read-twice timer-lock tasklet-lock hrtimer-lock`,
  uninitialised: 'zeroed-lock',
  rcu: 'rcu-list rcu-parent',
};

describe.each(Object.entries(KINDS))('%s', (kind, names) => {
  const lines = readFileSync(BUGS, 'utf8').split('\n');
  describe.each(names.split(/\s+/))('%s', (name) => {
    const run = [BUGS, WRITE, [`bug=${name}`]];
    const expected = `${kind} at line ${lines.findIndex((line) => line.includes(`@${name} `)) + 1}`;

    test('is reported by the debug kernel', async () => {
      const reports = await reportsOf(...run);
      expect(reports.map(summaryOf)[0], listOf(reports)).toBe(expected);
    });

    test('is reported on a plain kernel', async () => {
      const faults = await plain.faultsOf(...run);
      expect(faults.map(summaryOf), listOf(faults)).toContain(expected);
    });
  });
});

test('without a bug, neither kernel reports anything', async () => {
  const run = [BUGS, `${WRITE}; rmmod bugs`];
  expect([await debug.faultsOf(...run), await plain.faultsOf(...run)]).toEqual([[], []]);
});

describe('the buggy modules', () => {
  /** The debug kernel's first report. A callback that a module leaves is taken back before it can see one. */
  const FIRST_REPORTS = {
    'err-ptr': 'warning at line 11',
    'finite-work': undefined,
    'heap-overflow': 'overrun at line 12',
    'init-positive': 'warning at line undefined',
    'lock-order': 'lock-order at line 22',
    'many-files': 'overrun at line 32',
    'static-overflow': 'overrun at line 12',
    'teardown-order': 'use-after-free at line 19',
    'timer-in-freed': 'leak at line 28',
    'timer-left': undefined,
    'timer-left-slow': undefined,
    'uninit-mutex': 'warning at line 13',
    'use-after-free': 'use-after-free at line 17',
  };

  test.each(readdirSync(MODULES))('%s', async (name) => {
    const file = path.join(MODULES, name, 'commands');
    const run = [path.dirname(file), existsSync(file) ? readFileSync(file, 'utf8') : 'true'];
    const [reports, ours] = [await reportsOf(...run), await plain.faultsOf(...run)];
    if (name in FIRST_REPORTS)
      expect(reports.map(summaryOf)[0], listOf(reports)).toBe(FIRST_REPORTS[name]);
    if (reports.length === 0) return;
    expect(ours).not.toEqual([]);
    const lines = reports.flatMap((report) => lineOf(report)?.line ?? []);
    expect(
      ours.map((fault) => lineOf(fault)?.line),
      listOf(ours),
    ).toEqual(expect.arrayContaining(lines));
  });
});

describe("on a user's debug kernel", () => {
  const run = (bug: string, ...flags: string[]) =>
    runCli([
      'run',
      BUGS,
      '--kconfig',
      DEBUG_CONFIG,
      '--param',
      `bug=${bug}`,
      '--exec',
      `${WRITE}; echo on`,
      ...flags,
    ]);

  test('a memory error is shown with its line, the commands go on, and run exits with 1', async () => {
    const { status, stdout, stderr } = await run('heap-write');
    expect({ status, stdout }).toEqual({ status: 1, stdout: 'on\n' });
    expect(stderr).toMatch(
      /^Overrun: KASAN: slab-out-of-bounds in overrun: Write of size 1\n.*bugs.c:\d+ .*@heap-write/,
    );
  });

  test("lockdep's report is advice", async () => {
    const { status, stderr } = await run('three-locks');
    expect(stderr).toContain('Lock order: lockdep: possible circular locking dependency detected');
    expect(status).toBe(0);
  });

  test.each([
    [[BUGS, WRITE, ['bug=null']], /^Oops: NULL pointer dereference.*: an access near 0x8$/],
    [[BUGS, WRITE, ['bug=user']], /^Oops: user memory touched without copy_to_user/],
    [[path.join(MODULES, 'err-ptr'), 'true'], /^Oops: .*error pointer ERR_PTR\(-ENOENT\)/],
  ])('a fault in the shadow is explained by its pointer: %#', async (run, message) => {
    expect((await reportsOf(...run)).at(-1)?.message).toMatch(message);
  });
});
