import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { bundledTypeScriptDriver } from '../../../../kernel/toolchain/typescript/index.js';
import { rmmod } from '../../../../kernel/user/modules.js';
import { open, read } from '../../../../kernel/user/system-calls.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import {
  bootForTest,
  IMPORT_API,
  loadDriver,
  openDriver,
  smallDriver,
} from '../../../fixtures/ts-drivers/index.js';
import { sh } from '../../conformance/subject.js';

describe('the module loader', () => {
  it('knows what a module holds and the line that took it', async () => {
    const { guest } = await loadDriver(`${IMPORT_API}
      k.module_init(async () => {
        await k.kmalloc(100, k.GFP_KERNEL);
        const major = await k.register_chrdev(0, 'a', {});
        const cls = await k.class_create('a');
        await k.device_create(cls, null, k.MKDEV(major, 0), null, 'a');
        await k.kfree(await k.kmalloc(5, k.GFP_KERNEL));
        return 0;
      });
      k.module_exit(() => {});`);
    await guest.unload('driver');
    expect((await guest.leaks()).map(({ kind, site }) => [kind, site.at?.line])).toEqual([
      ['memory', 3],
      ['device numbers', 4],
      ['class', 5],
      ['node', 6],
    ]);
    await expect(guest.run(open('/dev/a'))).rejects.toThrow(
      'open of driver was called after rmmod',
    );
  });

  it('lets a module without an owner go while it is open, and then oopses', async () => {
    const { guest } = await loadDriver(smallDriver({}).replace('owner: k.THIS_MODULE,', ''));
    function* program() {
      const fd = yield* open('/dev/kfetch');
      yield* rmmod('driver');
      yield* read(fd, 1);
    }
    await expect(guest.run(program())).rejects.toThrow('Set owner: THIS_MODULE');
  });

  it('keeps a module that has no exit function', async () => {
    const { guest } = await loadDriver(`${IMPORT_API} k.module_init(() => 0);`);
    await expect(guest.unload('driver')).rejects.toThrow('EBUSY');
  });

  // While V8 counts coverage, it keeps every script that has run.
  it.skipIf(process.env.npm_lifecycle_event === 'test:coverage')(
    "keeps the host's and the guest's memory flat over 1,000 reloads",
    { timeout: 600_000 },
    async () => {
      setFlagsFromString('--expose-gc');
      const collect = runInNewContext('gc') as () => void;
      const heapUsed = () => (collect(), process.memoryUsage().heapUsed);
      const source = readFileSync(bundledTypeScriptDriver, 'utf8').replace("'Kernel:'", 'label');
      const { folder, project } = await openDriver({
        'driver.ts': `import { label } from './label.js';${source}`,
        'label.ts': '',
      });
      const { guest, log } = await bootForTest();
      const reload = async (from: number, to: number) => {
        for (let round = from; round < to; round++) {
          writeFileSync(
            path.join(folder, 'label.ts'),
            `export const label = 'R${round}:'; // ${'-'.repeat(20_000)}`,
          );
          await guest.load((await project.build()).module!);
          expect((await guest.run(kfetch())).text).toContain(`R${round}:`);
          await guest.unload('driver');
          log.length = 0;
        }
        return { host: heapUsed(), guest: await sh(guest, 'cat /proc/meminfo') };
      };
      const before = await reload(0, 100);
      const after = await reload(100, 1100);
      expect(after.guest).toBe(before.guest);
      // Keeping only the changed file of each reload would take 20 MB.
      expect(after.host - before.host).toBeLessThan(8e6);
    },
  );
});
