import { readFileSync } from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { exampleFolder } from '../../kernel/drivers/index.js';
import { findLinux } from '../../kernel/toolchain/setup/index.js';
import { driverFolder } from '../fixtures/c-drivers/index.js';
import { SAFE } from '../fixtures/graded-drivers/concurrent.js';
import { examplesSuite } from '../kernel/drivers/examples/suite.js';
import { testVerdicts } from '../source/kfetch/graded.js';
import { compileCProgram } from '../support/c-program.js';
import { runCli } from '../support/cli.js';

const fixture = (name: string) => path.join(import.meta.dirname, 'kconfig', name);
const fragment = fixture('tracing-and-network.config');
const cli = (...args: string[]) => runCli([...args, '--kconfig', fragment]);
/** A folder with just this file of the fixtures. */
const driver = (name: string) => driverFolder({ [name]: readFileSync(fixture(name)) });
let linux;

// The first time, this builds the kernel.
beforeAll(async () => {
  const { status, stdout, stderr } = await cli('setup', '--json');
  expect(status, stderr).toBe(0);
  linux = await findLinux({ kconfig: [fragment] });
  expect(JSON.parse(stdout).image).toBe(linux.image);
});

test('options that cannot be had are explained before any build', async () => {
  const options = ['NETFILTER=y', 'PROVE_LOKING=y'].flatMap((option) => ['--kconfig', option]);
  const { status, stderr } = await runCli(['setup', ...options]);
  expect(status).toBe(2);
  expect(stderr).toContain('NETFILTER=y: it depends on NET. Add NET=y.');
  expect(stderr).toContain('Did you mean PROVE_LOCKING?');
  expect(stderr).not.toContain('Building');
});

describe('with string functions that load whole words', () => {
  const name = 'measures-a-string-between-counters';
  testVerdicts({ [name]: SAFE[name] }, 'c', 60, { kconfig: [fragment] });
});

test('ftrace traces the functions of a driver, and no others', async () => {
  const script = `mount -t tracefs none /sys/kernel/tracing; cd /sys/kernel/tracing
    echo :mod:endless > set_ftrace_filter; echo function > current_tracer
    head -n 2 /dev/endless; cat trace`;
  const { status, stdout, stderr } = await cli('run', exampleFolder('endless'), '--exec', script);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).toContain('# tracer: function');
  expect(stdout.match(/\w+ <-\w+/g)).toEqual([
    'endless_open <-chrdev_open',
    'endless_read <-vfs_read',
    'endless_read <-vfs_read',
  ]);
});

test('lockdep reports locks that are taken in both orders', async () => {
  const { stdout, stderr } = await cli('run', driver('lock_order.c'), '--exec', 'dmesg');
  expect(stdout).toMatch(
    /possible circular locking dependency detected[^]*trying to acquire lock:\n.*\(apples\)[^]*already holding lock:\n.*\(pears\)/,
  );
  expect(stderr).toContain('Lock order: lockdep: possible circular locking dependency detected');
  expect(stderr).toMatch(/lock_order\.c:\d+ .*the wrong order/);
});

describe("on the guest's loopback device", () => {
  async function run(script: string) {
    const program = await compileCProgram(linux.toolchain, { file: fixture('loopback.c') });
    const copy = path.join(driverFolder({ loopback: program }), 'loopback');
    const flags = ['--param', 'port=7001', '--copy', copy];
    const exec = `chmod 755 /loopback; ${script}`;
    const { status, stdout, stderr } = await cli(
      'run',
      driver('drop_port.c'),
      ...flags,
      '--exec',
      exec,
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return stdout;
  }

  test('a netfilter hook drops its port, until it is unloaded', async () => {
    const stdout = await run(
      '/loopback 7000; /loopback 7001; rmmod drop_port; /loopback 7001; dmesg',
    );
    expect(stdout).toMatch(/^port 7000: one two three\nport 7001:\nport 7001: one two three\n/);
    expect(stdout.match(/dropped a datagram for port 7001 on lo$/gm)).toHaveLength(3);
  });

  test('an eBPF filter drops the datagrams that it picks', async () => {
    expect(await run('/loopback 7000 t; /loopback 7000 o')).toBe(
      'port 7000: one\nport 7000: two three\n',
    );
  });
});

test('the model answer gets full marks under lockdep', async () => {
  const { stdout } = await cli('check', '--linux', '--json');
  expect(JSON.parse(stdout).results).toMatchObject([{ score: 100, findings: [] }]);
});

describe('under lockdep', () => examplesSuite(() => linux));
