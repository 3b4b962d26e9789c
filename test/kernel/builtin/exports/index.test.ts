import { describe, expect, it } from 'vitest';
import * as api from '../../../../kernel/drivers/api/index.js';
import { Errno } from '../../../../kernel/user/errno.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import { IMPORT_API, loadDriver, smallDriver } from '../../../fixtures/ts-drivers/index.js';

describe('kfetch-tui/driver', () => {
  it("has Linux's error numbers", () => {
    const errors = Object.entries(api).filter(
      ([name]) => /^E/.test(name) && name !== 'ERESTARTSYS',
    );
    expect(errors.length).toBeGreaterThan(20);
    expect(Errno).toMatchObject(Object.fromEntries(errors));
  });

  it('works only in the kernel, which supplies every function', async () => {
    expect(() => api.DEFINE_MUTEX()).toThrow('only in a loaded driver');
    const { log } = await loadDriver(`${IMPORT_API}
      await k.pr_info(JSON.stringify(Object.keys(k).filter((name) => k[name].name === 'inKernel')));`);
    expect(log[0]).toBe('[]');
  });

  it('logs at the level asked for, and leaves alone what is no conversion', async () => {
    const { guest } = await loadDriver(
      smallDriver({
        top: "await k.printk(k.KERN_ERR + '100% %s\\nb\\n'); await k.pr_debug('%lu', -1);",
      }),
    );
    expect(guest.log.recent.slice(-3).map(({ level, text }) => [level, text])).toEqual([
      [3, '100% %s'],
      [3, 'b'],
      [7, '18446744073709551615'],
    ]);
  });

  it('cuts formatted text as C does', async () => {
    const top = `const b = new Uint8Array(8).fill(65);
      await k.pr_info('%d %d %s', await k.snprintf(b, 4, 'abcdef'), await k.scnprintf(b, 4, '%s', 'uvwxyz'), b);`;
    expect((await loadDriver(smallDriver({ top }))).log).toEqual(['6 3 uvw']);
  });

  it('copies up to a fault, and says how much is left', async () => {
    const read = `let end = buf;
      while ((await k.put_user(0, end)) === 0) end += 4096;
      const to = new Uint8Array(5).fill(9);
      const left = [await k.copy_to_user(end - 3, 'abcde', 5), await k.copy_from_user(to, end - 3, 5)];
      await k.pr_info(\`\${left} \${to} \${await k.get_user({ value: 0 }, end - 2)}\`);
      return 0;`;
    const { guest, log } = await loadDriver(smallDriver({ read }));
    await guest.run(kfetch());
    expect(log).toEqual(['2,2 97,98,99,0,0 -14']);
  });

  it('takes kmalloc from the free memory, and gives it back', async () => {
    const top = `const free = async () => (await k.si_meminfo()).freeram, before = await free(), taken = [];
      const tooLarge = await k.kmalloc(4 * 2 ** 20 + 1, k.GFP_KERNEL);
      while (taken.length < 400) taken.push(await k.kmalloc(1000, k.GFP_KERNEL));
      const least = await free();
      for (const p of taken) await k.kfree(p);
      await k.pr_info(\`\${tooLarge} \${before - least} \${(await free()) - before}\`);`;
    expect((await loadDriver(smallDriver({ top }), { memoryMegabytes: 64 })).log).toEqual([
      'null 100 0',
    ]);
  });
});
