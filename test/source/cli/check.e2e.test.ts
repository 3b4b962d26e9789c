import { mkdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { MISBEHAVING } from '../../fixtures/graded-drivers/misbehaving.js';
import { runCli } from '../../support/cli.js';
import { temporaryDriver } from '../kfetch/graded.js';

it('gives the bundled driver every point, and exits 0', async () => {
  const { status, stdout } = await runCli(['check']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^kfetch\.ts +100\/100/)]);
});

it('grades several in the order given, in every format, and exits 1 for any fault', async () => {
  const broken = temporaryDriver(MISBEHAVING['typescript-syntax-error']!, 'z');
  const throwing = temporaryDriver(MISBEHAVING['typescript-throws']!, 'a');
  const [empty, xml, csv] = ['empty', 'r.xml', 'r.csv'].map((name) =>
    path.join(broken, '../..', name),
  ) as [string, string, string];
  mkdirSync(empty);
  const drivers = [broken, empty, throwing];
  const { status, stdout } = await runCli([
    'check',
    '--json',
    ...drivers,
    '--junit',
    xml,
    '--csv',
    csv,
  ]);

  expect(status).toBe(1);
  expect(JSON.parse(stdout).results).toMatchObject([
    { driver: broken, score: 0, findings: [{ kind: 'build', file: 'kfetch.ts' }] },
    { driver: empty, score: 0, findings: [{ message: expect.stringContaining('no driver') }] },
    { driver: throwing, score: 80, findings: [{ kind: 'oops', severity: 'error' }] },
  ]);
  const rows = readFileSync(csv, 'utf8').trimEnd().split('\r\n');
  expect(rows.map((row) => row.split(',')[0])).toEqual(['driver', ...drivers]);
  expect(readFileSync(xml, 'utf8').match(/<testsuite /g)).toHaveLength(3);
});

it.each([
  [['no-such-driver'], 'no-such-driver does not exist'],
  [['--csv', '/no/such/folder/r.csv'], 'Cannot write the report'],
  [['--junit', '.'], 'it is a folder'],
  [['--csv', '/no/such/1.zip'], '--csv would write its report over /no/such/1.zip'],
  [['--csv'], 'csv'],
])('refuses %j before it grades anything', async (args, reason) => {
  const driver = temporaryDriver({ language: 'ts' });
  expect(await runCli(['check', driver, ...args])).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
});
