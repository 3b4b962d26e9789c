import { expect, test } from 'vitest';
import {
  bundledTypeScriptDriver,
  openTypeScriptDriver,
} from '../../../../kernel/toolchain/typescript/index.js';
import { MOST_TRIALS } from '../../../../source/check/bugs/error-paths.js';
import {
  bootForTest,
  buildDriver,
  IMPORT_API,
  smallDriver,
} from '../../../fixtures/ts-drivers/index.js';
import { marksOf, searchErrorPaths } from './error-paths/search.js';

async function searchModule(module) {
  const { guest } = await bootForTest({ harts: 1, memoryMegabytes: 64 });
  return searchErrorPaths(guest, module);
}

const search = async (text: string) => searchModule(await buildDriver(text, { sanitize: true }));

const ALLOCATE = 'await k.kzalloc(8, k.GFP_KERNEL);';

test.each([
  [
    'a crash',
    `const p = ${ALLOCATE}\np[0] = 1; // here\nawait k.kfree(p);`,
    /^If kzalloc\(\) at driver.ts:4 fails, the driver goes wrong at driver.ts:5\. Oops/,
  ],
  [
    'a leak',
    `const p = ${ALLOCATE} // here
    if (!p || (await k.copy_to_user(buf, p, 1))) return -k.EFAULT;
    await k.kfree(p);`,
    /^If copy_to_user\(\) at driver.ts:5 fails, then after rmmod .* 8 bytes/,
  ],
  [
    'a second free',
    `const p = ${ALLOCATE}
    if (await k.put_user(1, buf)) await k.kfree(p);
    await k.kfree(p); // here`,
    /^If put_user.* Use after free/,
  ],
  [
    'a lock kept',
    `await k.mutex_lock(lock); // here
    if (await k.put_user(1, buf)) return -k.EFAULT;
    await k.mutex_unlock(lock);`,
    /^If put_user/,
  ],
])('finds %s in a read', async (_, body, message) => {
  const top = 'const lock = k.DEFINE_MUTEX();';
  const report = await search(smallDriver({ top, read: `${body}\nreturn 0;` }));
  expect(marksOf(report)).toEqual(['here']);
  expect(report.findings[0].message).toMatch(message);
});

test.each([
  ['a node', 'await k.misc_register({ minor: 9, name: "toy", fops: {} }); // here'],
  [
    'a major',
    `const cdev = {}, number = { value: 0 };
    if (await k.alloc_chrdev_region(number, 0, 1, 'toy')) return -k.EBUSY;
    await k.cdev_init(cdev, {});
    await k.cdev_add(cdev, number.value, 1); // here`,
  ],
])('finds an init function that succeeds without %s', async (_, body) => {
  const report = await search(`${IMPORT_API}\nk.module_init(async () => {\n${body}\nreturn 0;});`);
  expect(marksOf(report)).toEqual(['here']);
  expect(report.findings[0].message).toMatch(
    /insmod still succeeds, but \/dev\/toy cannot be opened/,
  );
});

test('a driver may fall back to another major', async () => {
  const init = `if (!(await k.register_chrdev(60, 'toy', {}))) return 0;
    return Math.min(0, await k.register_chrdev(0, 'toy', {}));`;
  const report = await search(`${IMPORT_API}\nk.module_init(async () => {\n${init}});`);
  expect(report).toEqual({ findings: [], tried: 1, omitted: [] });
});

test('several calls that make one line suffer are one finding', async () => {
  const read = `const p = ${ALLOCATE} // here
    if (await k.put_user(1, buf)) return -k.EFAULT;
    if (await k.put_user(2, buf)) return -k.EFAULT;
    await k.kfree(p);\nreturn 0;`;
  const report = await search(smallDriver({ read }));
  expect(marksOf(report)).toEqual(['here']);
  expect(report.findings[0].evidence).toContain(
    'the same if another call fails: put_user() at driver.ts:6',
  );
});

test('says when an operation crashes anyway, and does not report that', async () => {
  const report = await search(smallDriver({ read: `${ALLOCATE}\nreturn file.no.thing;` }));
  expect(report.findings).toEqual([]);
  expect(report.omitted).toEqual([expect.stringMatching(/\/dev\/kfetch, since that goes wrong/)]);
});

test('says when the budget has cut the search', async () => {
  const calls = 'await k.kfree(await k.kzalloc(8, k.GFP_KERNEL));\n'.repeat(MOST_TRIALS + 1);
  const report = await search(`${IMPORT_API}\nk.module_init(async () => {\n${calls}return -1;});`);
  expect(report).toEqual({
    findings: [],
    tried: MOST_TRIALS,
    omitted: [
      `Only ${MOST_TRIALS} of the ${MOST_TRIALS + 1} failures that could happen were tried.`,
    ],
  });
});

test('the bundled TypeScript driver survives each failure', async () => {
  const project = await openTypeScriptDriver(bundledTypeScriptDriver);
  const { module } = await project.build(undefined, { sanitize: true });
  const report = await searchModule(module);
  expect(report).toMatchObject({ findings: [], omitted: [] });
  // Four registrations, an allocation, two locks and two copies.
  expect(report.tried).toBeGreaterThanOrEqual(9);
});
