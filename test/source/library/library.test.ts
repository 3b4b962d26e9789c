import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { bundledTypeScriptDriver } from '../../../kernel/toolchain/typescript/index.js';
import {
  KFETCH_PATH,
  launch,
  sys,
  SystemCallError,
  UserError,
} from '../../../source/library/index.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';
import { IMPORT_API, smallDriver } from '../../fixtures/ts-drivers/index.js';

async function running(options = {}) {
  const driver = await launch(pathToFileURL(bundledTypeScriptDriver), options);
  onTestFinished(() => driver.close());
  return driver;
}

test('boots the guest that was asked for, and reads as the client does', async () => {
  const driver = await running({ harts: 2, hostname: 'box' });
  const { text, returned } = await driver.kfetch(2);
  expect(text).toMatch(/box[^]*2 \/ 2/);
  expect(text).not.toContain(driver.release);
  expect(returned).toBe(text.length);
});

test('lists the faults that leave a driver running', async () => {
  const read = 'const p = await k.kzalloc(8, k.GFP_KERNEL); p[8] = 1; await k.kfree(p); return 0;';
  const driver = await launch(driverFolder({ 'driver.ts': smallDriver({ read }) }), {
    sanitize: true,
  });
  onTestFinished(() => driver.close());
  expect(driver.faults()).toEqual([]);
  await driver.kfetch();
  expect(driver.faults()).toMatchObject([
    { kind: 'overrun', backtrace: [{ function: 'small_read' }] },
  ]);
});

test('says what a failed init has leaked', async () => {
  const source = `${IMPORT_API} k.module_init(async () => (await k.kzalloc(8, k.GFP_KERNEL), -k.ENODEV));`;
  await expect(launch(driverFolder({ 'driver.ts': source }))).rejects.toThrow(
    /ENODEV[^]*driver.ts:1: After its init failed, .*8 bytes/,
  );
});

test('runs programs side by side, and counts their locks', async () => {
  const driver = await running();
  function* client() {
    for (let round = 0; round < 50; round++) yield* sys.kfetch();
  }
  await Promise.all([driver.run(client()), driver.run(client())]);
  const [lock] = driver.locks();
  expect(lock).toMatchObject({ name: 'kfetch_lock', taken: 100 });
  expect(lock.contended).toBeGreaterThan(0);
});

test('gives the errno of a failed system call', async () => {
  const driver = await running();
  const failure = driver.run(sys.withFile(KFETCH_PATH, sys.O_RDWR, (fd) => sys.write(fd, 'x')));
  await expect(failure).rejects.toThrow(SystemCallError);
  await expect(failure).rejects.toMatchObject({ code: 'EINVAL' });
});

test('runs shell commands on copied files', async () => {
  const driver = await running({ copy: [path.join(driverFolder({ note: 'hello\n' }), 'note')] });
  expect(await driver.exec('cat note missing')).toEqual({
    status: 1,
    stdout: 'hello\n',
    stderr: expect.stringContaining('No such file or directory'),
  });
});

test('unloads, with nothing leaked and the log to show for it', async () => {
  const driver = await running();
  expect(await driver.unload()).toEqual([]);
  expect(driver.log().at(-1).text).toContain('/dev/kfetch removed');
  await expect(driver.kfetch()).rejects.toMatchObject({ code: 'ENOENT' });
});

test('a driver that does not build is an error with its line', async () => {
  const failure = launch(path.join(driverFolder({ 'bad.ts': '\nlet = ;\n' }), 'bad.ts'));
  await expect(failure).rejects.toThrow(UserError);
  await expect(failure).rejects.toThrow(/bad\.ts did not build\.\n.*bad\.ts:2: /);
});

test("takes values that the flags would refuse, and ignores what is not the library's", async () => {
  const driver = await running({ hostname: 'a\tb', harts: null, kconfig: [], linux: true });
  expect((await driver.kfetch(2)).text).toMatch(/a\tb[^]*4 \/ 4/);
});
