import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { findLinux } from '../../../../kernel/toolchain/setup/index.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';
import { compileCProgram } from '../../../support/c-program.js';
import { runCli } from '../../../support/cli.js';
import { buggyModule, check, expectFindings } from './check.js';

const VERDICTS = {
  'err-ptr': [['oops', 'BUG', 'ENOENT']],
  'first-minor': [['error-path', 'alloc_chrdev_region', 'cdev_add']],
  'heap-overflow': [
    ['overrun', 'BUG', '32 bytes'],
    ['error-path', 'kzalloc', 'misc_register'],
    ['data-race', 'BUG'],
  ],
  'init-error-path': [['load'], ['leak', 'alloc_chrdev_region'], ['leak', 'class_create']],
  'init-positive': [['warning', '', 'suspiciously returned']],
  'lock-kept': [['deadlock', 'BUG', 'with a bad address'], ['error-path']],
  'lock-order': [
    ['deadlock', 'mutex_lock'],
    ['lock-order', 'BUG', 'toy.c:14'],
  ],
  'many-files': [
    ['overrun', 'a seek can pass the end'],
    ['overrun', 'a full line'],
    ['overrun', 'any length'],
    ['overrun', 'any index'],
  ],
  'no-owner': [['use-after-free', 'toy_ops', '.owner = THIS_MODULE']],
  'notifier-left': [['leak', 'BUG']],
  'plain-leak': [['leak', 'BUG']],
  'read-overrun': [
    ['overrun', 'BUG'],
    ['short-read', '', 'returned 45'],
  ],
  'static-overflow': [
    ['overrun', 'BUG', 'marks'],
    ['data-race', '', 'marks'],
    ['data-race', 'BUG', 'used'],
  ],
  'teardown-order': [
    ['leak', 'device_create'],
    ['warning', 'BUG', "class 'toy'"],
    ['error-path', 'BUG', 'class_create'],
    ['warning', 'device_create', 'duplicate'],
  ],
  'timer-in-freed': [['leak', 'BUG']],
  'timer-left': [['leak', 'BUG', 'on_beat']],
  'timer-left-slow': [['leak', 'mod_timer']],
  'unchecked-alloc': [
    ['error-path', 'BUG: unchecked', 'toy.c:10 fails'],
    ['error-path', 'one = kmalloc', 'toy.c:12 fails'],
  ],
  'uninit-leak': [['uninitialised', 'BUG']],
  'uninit-mutex': [
    ['uninitialised', 'BUG'],
    ['error-path', 'kzalloc', 'misc_register'],
  ],
  'use-after-free': [
    ['leak', 'kzalloc'],
    ['use-after-free', 'note[0]++', 'freed in toy_write'],
    ['use-after-free', 'kfree(note)', 'Double free'],
    ['use-after-free', 'simple_read_from_buffer', 'allocated in toy_start'],
  ],
  'write-returns-zero': [['hang', 'BUG', 'returns 0']],
};

it.each(Object.entries(VERDICTS))(
  'finds the bugs of %s with no commands given',
  async (name, wanted) => {
    expectFindings(await check(buggyModule(name)), wanted);
  },
);

it('finds a race on a list with both of its lines, and gives a token that hunt replays', async () => {
  const driver = buggyModule('list-race');
  const { findings } = await check(driver);
  const lines = findings.filter(({ kind }) => kind === 'data-race').map(({ message }) => message);
  expect(lines).toContainEqual(
    expect.stringMatching(/toy\.c:16 .* toy\.c:25 |toy\.c:25 .* toy\.c:16 /),
  );
  const { kind, at, replay } = findings.find((finding) => finding.replay)!;
  const { status, stdout } = await runCli(['hunt', driver, '--json', '--replay', replay!]);
  expect([status, JSON.parse(stdout).results[0].findings[0]]).toMatchObject([
    1,
    { kind, line: at!.line },
  ]);
});

it('names the ioctl that never ran, and finds its bug with the commands of --exec', async () => {
  const driver = buggyModule('shared-buffer');
  const alone = await check(driver);
  expect(alone.findings[0]).toMatchObject({
    kind: 'use-after-free',
    at: { text: expect.stringContaining('BUG') },
  });
  expect(alone.untried![0]).toMatch(/^These functions never ran: toy_ioctl \(toy\.c:\d+\)\./);

  const text =
    '#include <fcntl.h>\n#include <sys/ioctl.h>\nint main(void) { return ioctl(open("/dev/toy", O_RDWR), 77, 8) < -1; }';
  const folder = driverFolder({
    poke: await compileCProgram((await findLinux({}))!.toolchain, { text }),
  });
  const [csv, xml] = ['r.csv', 'r.xml'].map((name) => path.join(folder, name)) as [string, string];
  const flags = [
    '--copy',
    path.join(folder, 'poke'),
    '--exec',
    'chmod 755 /poke; /poke',
    '--csv',
    csv,
    '--junit',
    xml,
  ];
  const { status, stdout } = await runCli(['check', driver, '--no-rubric', '--json', ...flags]);
  const [result] = JSON.parse(stdout).results;
  expect(status).toBe(1);
  expect(Object.keys(result)).toEqual(['driver', 'kernel', 'findings', 'untried']);
  expect(result.findings).toContainEqual(
    expect.objectContaining({ kind: 'overrun', message: expect.stringContaining('--exec') }),
  );
  expect(result.untried.join()).not.toContain('toy_ioctl');
  expect(readFileSync(csv, 'utf8')).toMatch(
    /^driver,release,errors,advice,untried,ungraded\r\n.*overrun/,
  );
  expect(readFileSync(xml, 'utf8')).not.toContain('score');
});

it('keeps its findings, and says so, when a later check cannot run', async () => {
  const { findings, untried } = await check(buggyModule('uninit-leak'), undefined, {
    append: 'maxcpus=2',
  });
  expect(findings).toMatchObject([{ kind: 'uninitialised' }]);
  expect(untried).toEqual([expect.stringMatching(/ended early: The search needs \d CPUs/)]);
});
