import { describe, expect, it } from 'vitest';
import { type Fault, lineOf } from '../../../../kernel/guest/fault.js';
import { read, withFile } from '../../../../kernel/user/system-calls.js';
import { bootForTest, buildDriver, smallDriver } from '../../../fixtures/ts-drivers/index.js';

const ALLOCATE = 'const p = await k.kmalloc(8, k.GFP_KERNEL); // allocated\n';
const FREE = 'await k.kfree(p); // freed\n';

const readDevice = () => withFile('/dev/kfetch', 0, (fd) => read(fd, 16));

async function load(parts: { top?: string; read: string }, sanitize = true) {
  const { guest } = await bootForTest({ harts: 1, memoryMegabytes: 64 });
  const faults: Fault[] = [];
  guest.onFault((fault) => faults.push(fault));
  await guest.load(await buildDriver(smallDriver(parts), { sanitize }));
  return { guest, faults };
}

async function faultsOf(body: string, sanitize = true) {
  const { guest, faults } = await load({ read: `${body}\nreturn 0;` }, sanitize);
  // Each line is reported once, and the driver runs on.
  await guest.run(readDevice());
  await guest.run(readDevice());
  return faults;
}

describe('a sanitized driver', () => {
  it.each([
    [`${ALLOCATE}p[8] = 1;`, /^Overrun: p\[8\] is written, but p has 8 bytes$/],
    [`${ALLOCATE}const s = { at: -1 }; const x = p[s.at];`, /p\[-1\] is read/],
    [`${ALLOCATE}for (let i = 0; i < 99; i++) p[i]++;`, /p\[8\] is read/],
    [`${ALLOCATE}[p[3 + Math.abs(5)]] = [1];`, /p\[8\] is written/],
    [`${ALLOCATE}const rest = p.subarray(6); rest[2] = 0;`, /rest has 2 bytes/],
    ['const s = { a: new Int32Array(2) }; s.a[2] = 1;', /s\.a\[2\] is written.* 2 elements/],
    [`${ALLOCATE}await k.copy_from_user(p, buf, 9);`, /copy_from_user\(\).* 9, .* 1 byte past/],
    [`${ALLOCATE}await k.snprintf(p, 20, '%12d', 1);`, /snprintf\(\).* 12 bytes past/],
    ["await k.copy_to_user(buf, 'abc', 4);", /a buffer of 3 bytes/],
    ["await k.copy_to_user(buf + 8, 'x'.repeat(9), 9);", /1 byte past .* 16 bytes that the reader/],
    [
      `${ALLOCATE}${FREE}p[0] = 1;`,
      /^Use after free: p\[0\] is written in the 8 bytes .* freed at/,
    ],
    [`${ALLOCATE}const q = p.subarray(1);\n${FREE}const x = q?.[0];`, /^Use after free: q\[0\]/],
    [`${ALLOCATE}${FREE}p.fill(0);`, /^Use after free: fill\(\)/],
    [`${ALLOCATE}${FREE}for (const x of p);`, /^Use after free: an iteration/],
    [`${ALLOCATE}${FREE}await k.copy_to_user(buf, p, 8);`, /^Use after free: copy_to_user/],
    [`${ALLOCATE}${FREE}await k.pr_info('%s', p);`, /^Use after free: pr_info/],
    [`${ALLOCATE}${FREE}await k.kfree(p);`, /^Use after free: kfree\(\) frees again/],
    [
      `${ALLOCATE}await k.snprintf(p, 8, 'ab');\nawait k.copy_to_user(buf, p, 8);`,
      /^Uninitialised memory: .* 5 bytes that nothing has written, from offset 3 of the 8 bytes/,
    ],
    [
      `${ALLOCATE}p.fill(1, 0, 7);\nawait k.simple_read_from_buffer(buf, 9, pos, p.subarray(2), 6);`,
      /^Uninitialised memory: .* 1 byte .* offset 7/,
    ],
  ])('is reported for %j', async (body, message) => {
    const [fault, ...others] = await faultsOf(`${body} // here`);
    expect(others).toEqual([]);
    expect(fault.message).toMatch(message);
    const kinds = { Overrun: 'overrun', Use: 'use-after-free', Uninitialised: 'uninitialised' };
    expect(fault.kind).toBe(kinds[/^\w+/.exec(fault.message)[0]]);
    expect(lineOf(fault).text).toMatch(/here$/);
    const roles = body.match(/allocated|freed/g) ?? [];
    expect(fault.related.map(({ role, site }) => [role, site.at.text.split(' ').at(-1)])).toEqual(
      roles.map((role) => [role, role]),
    );
  });

  it('is not reported for what is sound', async () => {
    const body = `${ALLOCATE}
      p[0] = 1; p.set([2], 1); p.subarray(2).fill(3, 0, 1); p.copyWithin(3, 0, 1);
      new TextEncoder().encodeInto('a', p.subarray(4));
      await k.copy_from_user(p.subarray(5), buf, 1);
      await k.scnprintf(p.subarray(6), 2, 'long');
      await k.copy_to_user(buf + 8, p, 8);
      const z = await k.kzalloc(4, k.GFP_KERNEL);
      await k.copy_to_user(buf, z, 4);
      const copy = p.slice(); ${FREE} copy[0] = copy[99] ?? 0;
      const table = { Map, f() { return this; }, none: null }, key = 'f';
      if (table[key]() !== table || !new table['Map']() || table.none?.a[0]) throw 'changed';`;
    expect(await faultsOf(body)).toEqual([]);
  });

  it('tells which of its functions have not run, even after a restore', async () => {
    const top = 'function used() {}\nconst unused = async () => {};\nclass A {\nmethod() {}\n}';
    const { guest } = await load({ top, read: '[1].map(() => used()); return 0;' });
    const names = () => guest.functionsNotRun().map((site) => `${site.function}:${site.at.line}`);
    const checkpoint = await guest.checkpoint();
    expect(names()).toEqual(['used:2', 'unused:3', 'method:5', 'small_read:7']);
    await guest.run(readDevice());
    await checkpoint.restore();
    expect(names()).toEqual(['unused:3', 'method:5']);
  });

  it('fails a wait only while its condition is false, and then shows a signal', async () => {
    const { guest } = await load({
      top: 'const queue = k.DECLARE_WAIT_QUEUE_HEAD();',
      read: `if (await k.wait_event_interruptible(queue, () => true)) return -k.EIO;
        if ((await k.wait_event_interruptible(queue, () => false)) !== -k.ERESTARTSYS) return -k.EIO;
        return (await k.signal_pending(await k.get_current())) ? -k.EINTR : 0;`,
    });
    guest.shouldFail = () => true;
    await expect(guest.run(readDevice())).rejects.toMatchObject({ code: 'EINTR' });
  });

  it('is not asked to fail while a restore replays its init function', async () => {
    const { guest } = await load({ read: `${ALLOCATE}return p ? 0 : -k.ENOMEM;` });
    const checkpoint = await guest.checkpoint();
    const asked = [];
    guest.shouldFail = (call) => asked.push(call.function) > 0;
    await checkpoint.restore();
    await expect(guest.run(readDevice())).rejects.toMatchObject({ code: 'ENOMEM' });
    expect(asked).toEqual(['kmalloc']);
  });
});

it('leaves an ordinary build unchecked, and never makes it fail', async () => {
  const { guest, faults } = await load(
    { read: `${ALLOCATE}p[8] = 1;${FREE}return p[0] & 0;` },
    false,
  );
  guest.shouldFail = () => true;
  await guest.run(readDevice());
  expect([faults, guest.functionsNotRun()]).toEqual([[], []]);
});
