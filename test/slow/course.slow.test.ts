/** The course's own set-up: a whole `defconfig` kernel with no vmlinux, its devkit, and BusyBox. */
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { EXAMPLES } from '../../kernel/drivers/index.js';
import { MODULE_TOOLS } from '../../kernel/host/required-tools.js';
import { runTool } from '../../kernel/host/run-tool.js';
import { ensureToolchain } from '../../kernel/toolchain/setup/toolchain.js';
import { GRADED_DRIVERS } from '../fixtures/graded-drivers/index.js';
import { testVerdicts } from '../source/kfetch/graded.js';
import { builtCli, runCli } from '../support/cli.js';
import { linuxInstallation } from '../support/linux.js';
import { Tmux } from '../support/tmux.js';
import { courseInitramfs } from './course-initramfs.js';
import { courseKernel } from './course-kernel.js';

const { image, kdir } = await courseKernel();
const initrd = await courseInitramfs();
const toolchain = await ensureToolchain(MODULE_TOOLS);

const course = fs.mkdtempSync(path.join(tmpdir(), 'kfetch-course-'));
const at = (...names) => path.join(course, ...names);
/** The tools are on PATH, as in the course's container, and the cache starts empty. */
const env = { ...toolchain.env, KFETCH_TUI_CACHE: at('.cache') };
const cli = (...args) => runCli(args, env);

beforeAll(async () => {
  fs.writeFileSync(at('Image.gz'), gzipSync(fs.readFileSync(image)));
  fs.symlinkSync(kdir, at('linux-v6.8-devkit'));
  await cli('init', at('hw3'));
});
afterAll(() => fs.rmSync(course, { recursive: true }));

test('finds the Image and the devkit, and neither sets up nor writes anything', async () => {
  const mark = at('mark');
  fs.writeFileSync(mark, '');
  const { stdout, stderr, status } = await cli('run', at('hw3'));
  expect(stderr).toMatch(/^Using .*\/Image\.gz and .*\/linux-v6\.8-devkit\n$/);
  expect(stdout).toMatch(/Kernel: +6\.1\.\d+\n[^]*CPUs: +4 \/ 4\n/);
  expect(status).toBe(0);
  expect(fs.readdirSync(at('.cache')).filter((name) => /linux|tools/.test(name))).toEqual([]);
  expect((await runTool('find', [kdir, at('hw3'), '-newer', mark])).stdout).toBe('');
});

test('gives the bundled driver full marks', async () => {
  const { stdout } = await cli('check', at('hw3'), '--initrd', initrd, '--json');
  expect(JSON.parse(stdout).results).toMatchObject([{ score: 100, findings: [] }]);
});

test.each([
  ['redzone', /^Overrun: slab: Left Redzone overwritten.*\n.*kfree\(block\)/m],
  ['double-free', /^Use after free: slab: Object already free.*\n.*@double-free/m],
])('slab debugging makes %s an error', async (bug, report) => {
  const driver = path.join(import.meta.dirname, 'oracle', 'bugs.c');
  const flags = [
    '--kernel',
    image,
    '--kdir',
    kdir,
    '--append',
    'slub_debug=FZP',
    '--param',
    `bug=${bug}`,
  ];
  const { stderr, status } = await cli('run', driver, ...flags, '--exec', 'echo x > /dev/bugs');
  expect(stderr).toMatch(report);
  expect(status).toBe(1);
});

describe('gives the same verdicts as on our own Linux', () => {
  // At least one for each probe, each kind of finding and each fact that `check` varies.
  const names = `mutex-from-open-to-release seq-file slow-under-a-semaphore unlocked-buffer
    opposite-lock-orders opposite-spinlock-orders pointer-cleared-under-a-reader counts-reads-unlocked
    never-wakes-its-waiters x86-only class-create-of-another-version init-hangs exit-crashes
    exit-undoes-nothing leaks-each-read smashes-its-stack sleeps-under-a-spinlock one-field-loops
    panics-on-a-bad-write exhausts-memory wrong-sources nearly-right-sources`.split(/\s+/);
  const drivers = names.map((name) => [name, GRADED_DRIVERS[name]]);
  testVerdicts(Object.fromEntries(drivers), 'c', undefined, { kernel: image, kdir });
});

test.each(Object.keys(EXAMPLES))('loads and unloads the example %s', async (name) => {
  await cli('init', at(name), '--example', name);
  const { stdout, stderr, status } = await cli('run', at(name), '--exec', 'rmmod /*.ko; lsmod');
  expect(stderr).toMatch(/^Using .*\n$/);
  expect({ stdout, status }).toEqual({ stdout: expect.stringMatching(/^Module.*\n$/), status: 0 });
});

test("frees the RTC from the kernel's own driver, and keeps its date", async () => {
  await cli('init', at('clock'), '--example', 'rtc');
  const script = 'cat /sys/bus/platform/devices/101000.rtc/time; grep btime /proc/stat';
  const { stdout } = await cli('run', at('clock'), '--exec', script);
  expect(stdout).toMatch(/^2026-01-15T09:41:\d\d\nbtime 17684700[56]\d\n$/);
});

test('runs a module that plain make built, and names both vermagics on another kernel', async () => {
  fs.cpSync(at('hw3'), at('docker'), { recursive: true });
  const cross = ['ARCH=riscv', `CROSS_COMPILE=${toolchain.crossCompile}`];
  await runTool('make', ['-C', kdir, `M=${at('docker')}`, ...cross], { env: toolchain.env });
  const module = at('docker', 'kfetch_mod.ko');
  const noTools = { ...env, PATH: '' };
  expect((await runCli(['run', module, '-r'], noTools)).stdout).toMatch(/Kernel: +6\.1\./);
  expect((await runCli(['hunt', module, '--schedules', '50'], noTools)).status).toBe(0);

  const other = await linuxInstallation();
  const { stderr, status } = await cli('run', module, '--kernel', other.image);
  expect(stderr).toMatch(/module: 6\.1\.\d+ SMP mod_unload riscv\n/);
  expect(stderr).toContain(`kernel: ${other.release} SMP mod_unload riscv\n`);
  expect(status).toBe(1);
});

test('says when the memory is too little for this kernel', async () => {
  const { stderr, status } = await cli('run', at('hw3'), '--append', 'mem=28M');
  expect(stderr).toMatch(/Linux did not boot[^]*Raise --memory/);
  expect(status).toBe(2);
});

test('the dashboard shows the locks, reloads, and has a BusyBox console', async () => {
  const flags = ['--kernel', image, '--kdir', kdir, '--initrd', initrd];
  const tmux = new Tmux([process.execPath, await builtCli(), at('hw3'), ...flags], { env });
  onTestFinished(() => tmux.close());
  await tmux.waitFor(/Kernel: +6\.1\./);
  tmux.press('f');
  await tmux.waitFor(/kfetch_lock +[\d,]+ +[1-9][\d.]*%/);
  tmux.press('f');

  const source = at('hw3', 'kfetch_mod.c');
  fs.writeFileSync(source, fs.readFileSync(source, 'utf8').replace('"Kernel:', '"Edited:'));
  await tmux.waitFor(/Edited: +6\.1\./);

  tmux.press('!');
  await tmux.waitFor(/Welcome to the course[^]*\/ #/);
  tmux.type('grep -o Edited /dev/kfetch | tr a-z A-Z\r');
  expect(await tmux.waitFor('EDITED')).not.toContain('mount:');
});
