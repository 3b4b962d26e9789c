import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../../kernel/linux/boot/index.js';
import { withoutInstrumentation } from '../../../../../kernel/linux/probes/memory/instrumentation.js';
import { readFile } from '../../../../../kernel/user/system-calls.js';
import { buildCDriver } from '../../../../support/c-driver.js';
import { linuxInstallation } from '../../../../support/linux.js';
import { CASES, CASES_FILE, expectedOf, runCase, summaryOf } from './cases.js';

const linux = await linuxInstallation();

async function guestWith(module) {
  const guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
  afterAll(() => guest.dispose());
  await guest.load(module);
  const loaded = await guest.checkpoint();
  beforeEach(() => loaded.restore());
  return { guest, loaded };
}

describe('a sanitized build', async () => {
  const module = await buildCDriver(CASES_FILE, linux, { sanitize: true });
  const { guest, loaded } = await guestWith(module);

  test('has every check', () => expect(module.sanitized).toEqual({ omitted: [] }));

  test.each(CASES)('%s', async (name) => {
    expect((await runCase(guest, name)).map(summaryOf)).toEqual(expectedOf(name));
  });

  test('names the lines that allocated and freed', async () => {
    const [{ kind, backtrace, related }] = await runCase(guest, 'after_free');
    expect(kind).toBe('use-after-free');
    expect(backtrace.map((site) => site.function)).toEqual(['after_free', 'cases_write']);
    expect(related.map(({ role, site }) => [role, site.at.text])).toEqual([
      ['allocated', expect.stringContaining('kzalloc(400')],
      ['freed', expect.stringContaining('kfree(HIDE(block))')],
    ]);
  });

  test('reports a line once, and again after a restore', async () => {
    const first = await runCase(guest, 'unwritten_heap');
    expect(await runCase(guest, 'unwritten_heap')).toEqual([]);
    await loaded.restore();
    expect((await runCase(guest, 'unwritten_heap')).map(summaryOf)).toEqual(first.map(summaryOf));
  });

  test('gives the quarantine back when the module goes, and causes no leak', async () => {
    const freeKilobytes = async () =>
      Number(/MemFree: +(\d+)/.exec(`${await guest.run(readFile('/proc/meminfo'))}`)[1]);
    await runCase(guest, 'correct_allocations');
    const before = await freeKilobytes();
    await guest.unload(module.name);
    expect(await guest.leaks()).toEqual([]);
    expect((await freeKilobytes()) - before).toBeGreaterThan(1000);
  });
});

describe('a prebuilt module', async () => {
  const module = await buildCDriver(CASES_FILE, linux);
  const { guest } = await guestWith({ ...module, sanitized: withoutInstrumentation('') });
  // Nothing keeps these from damaging the kernel.
  const unseen = /^(heap_before|heap_loop|static_|local_|members|unwritten_locals)/;

  test.each(CASES.filter((name) => !unseen.test(name)))('%s', async (name) => {
    expect((await runCase(guest, name)).map(summaryOf)).toEqual(expectedOf(name, true));
  });
});
