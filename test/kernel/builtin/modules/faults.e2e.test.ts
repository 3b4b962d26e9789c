import { describe, expect, it } from 'vitest';
import { type Fault, lineOf } from '../../../../kernel/guest/fault.js';
import type { GuestError } from '../../../../kernel/guest/index.js';
import { readFile, sleep } from '../../../../kernel/user/system-calls.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import {
  bootForTest,
  buildDriver,
  IMPORT_API,
  loadDriver,
  smallDriver,
} from '../../../fixtures/ts-drivers/index.js';

const ALLOCATE = 'const p = await k.kmalloc(8, k.GFP_KERNEL);\n';

const faultOf = (job: Promise<unknown>): Promise<Fault> =>
  job.then(
    () => expect.fail('The job ended well'),
    (error: GuestError) => error.fault ?? Promise.reject(error),
  );

/** In each driver, the line to blame ends with `// here`. */
describe('a fault in a read', () => {
  it.each([
    [
      'a missing object',
      '',
      'const a = 1;\nreturn file.nothing.len; // here',
      /^Oops: TypeError: .*undefined/,
    ],
    [
      'a missing object in a plain function',
      'const f = (x) =>\n x.y.z; // here',
      'return f({});',
      /^Oops: TypeError/,
    ],
    ['a thrown string', '', "throw 'no'; // here", /^Oops: uncaught 'no'$/],
    [
      'a forgotten await',
      '',
      "k.pr_info('x'); // here\nreturn 0;",
      /pr_info\(\) was called without await/,
    ],
    [
      'a forgotten await in a condition',
      'async function f() {}',
      'if (f()) return 1; // here',
      /^Oops: f\(\) was called without await/,
    ],
    ['an async callback', '', '[1].forEach(async () => {}); // here\nreturn 0;', /without await/],
    [
      'a host global',
      '',
      "console.log('x'); // here",
      /console does not exist in a kernel; use await pr_info/,
    ],
    [
      'a wrong argument',
      '',
      'await k.mutex_lock(5); // here',
      /^Oops: mutex_lock: expected a mutex, but got 5$/,
    ],
    [
      'a copy that is too long',
      '',
      "await k.copy_to_user(buf, 'abc', count); // here",
      /the length is 1023, but the buffer has 3/,
    ],
    [
      'a double free',
      '',
      `${ALLOCATE}await k.kfree(p);\nawait k.kfree(p); // here`,
      /double free: .* driver.ts:5$/,
    ],
    [
      'a use after free',
      '',
      `${ALLOCATE}const q = p.subarray(1); await k.kfree(p);\nawait k.strlen(q); // here`,
      /use after free/,
    ],
    ["the machine's memory", '', `${ALLOCATE}new DataView(p.buffer); // here`, /no \.buffer/],
    [
      'a bug that is caught',
      '',
      'try { await k.BUG_ON(1); } catch {} // here\nreturn 0;',
      /BUG_ON/,
    ],
    ['endless recursion', 'function f() { return f() + 1; } // here', 'return f();', /RangeError/],
    [
      'endless async recursion',
      'async function f() { await f(); } // here',
      'await f();',
      /kernel stack overflow/,
    ],
    [
      'an endless loop',
      '',
      'for (;;) {} // here',
      /^Hang: endless loop in the driver's read\. If it needs longer/,
    ],
    ['an endless loop of calls', '', 'while (true) // here\n await k.utsname();', /^Hang/],
    [
      'an endless loop of slow steps',
      'const big = new Float64Array(1e5);',
      'do // here\n big.reverse(); while (1);',
      /^Hang/,
    ],
    ['an endless loop of log lines', '', "for (;;) // here\n await k.pr_info('x');", /^Hang/],
    [
      'an endless loop around one that ends',
      '',
      'for (;;) { // here\nfor (let i = 0; i < 999; i++);\n}',
      /^Hang/,
    ],
    [
      'an endless loop in one that would end',
      '',
      'for (const a of [1, 2]) {\nwhile (a); // here\n}',
      /^Hang/,
    ],
    [
      'an endless loop in a plain function',
      'function f() {\nfor (;;) try { for (;;); } catch {} // here\n}',
      'f();',
      /^Hang/,
    ],
    [
      'an endless generator',
      'function* all() {\nfor (;;) yield 1; // here\n}',
      'Math.max(...all());',
      /^Hang/,
    ],
    [
      'recursion without end in sight',
      'const f = (n) => n < 2 ? n : f(n - 1) + f(n - 2); // here',
      'return f(99);',
      /^Hang/,
    ],
  ])('is %s, with its line', async (_, top, read, message) => {
    const { guest } = await loadDriver(smallDriver({ top, read }));
    const fault = await faultOf(guest.run(kfetch()));
    expect(fault.message).toMatch(message);
    expect(lineOf(fault)?.text).toContain('// here');
    await guest.run(sleep(50e6));
    // The process is gone with its files, and the kernel goes on.
    await guest.unload('driver');
    await guest.load(await buildDriver(smallDriver({})));
    expect(await guest.run(kfetch())).toEqual({ text: '', returned: 0 });
  });

  it('names a handler that returns nothing', async () => {
    const { guest } = await loadDriver(smallDriver({ read: '' }));
    const fault = await faultOf(guest.run(kfetch()));
    expect([fault.message, lineOf(fault)?.line]).toEqual([
      expect.stringContaining('read returned undefined'),
      3,
    ]);
  });

  it('is logged with a backtrace through the files', async () => {
    const { guest, log } = await loadDriver({
      'driver.ts': smallDriver({
        top: "import { show } from './show.js';",
        read: 'return await show();',
      }),
      'show.ts': "export async function show() {\n  throw new Error('two\\nlines');\n}",
    });
    await guest.run(kfetch()).catch(() => {});
    expect(log.slice(0, 3)).toEqual([
      'Oops: Error: two lines',
      "at show (show.ts:2): throw new Error('two\\nlines');",
      '  called at small_read (driver.ts:4): return await show();',
    ]);
  });

  it('gives the line of a read that sleeps for ever', async () => {
    const { guest } = await loadDriver(smallDriver({ read: 'for (;;)\nawait k.msleep(100);' }));
    const fault = await faultOf(guest.run(kfetch(), { timeout: 3e9 }));
    expect([fault.kind, lineOf(fault)?.line]).toEqual(['hang', 5]);
  });
});

describe('a fault while loading', () => {
  it.each([
    ['for (;;) {}', "Hang: endless loop in the driver's top level"],
    ['(() => { while (1); })();', 'Hang'],
    ['undefined_name();', 'ReferenceError: undefined_name is not defined'],
    ["k.pr_info('x');", 'without await'],
    ['k.module_init(5);', 'expected the name of a function'],
    ['k.module_init(async () => { for (;;); });', "endless loop in the driver's init function"],
    ['k.module_init(async () => { for (;;) await k.msleep(500); });', 'Hang:'],
  ])('shows %s', async (line, message) => {
    const { guest } = await bootForTest();
    const fault = await faultOf(guest.load(await buildDriver(`${IMPORT_API}\n\n${line}\n`)));
    expect(fault.message).toContain(message);
    expect(lineOf(fault)).toMatchObject({ line: 3, text: line });
  });
});

describe('six seconds of work', () => {
  async function work(pause: string) {
    const read = `for (let turn = 0; turn < 60; turn++) { await k.mdelay(100); ${pause} }\nreturn 0;`;
    const { guest } = await loadDriver(smallDriver({ read }), { harts: 1 });
    return guest.run(readFile('/dev/kfetch'));
  }

  it('is no hang if it offers the CPU meanwhile', async () => {
    expect(await work('await k.cond_resched();')).toHaveLength(0);
  });

  it('is one if it does not', async () => {
    expect((await faultOf(work(''))).kind).toBe('hang');
  });
});
