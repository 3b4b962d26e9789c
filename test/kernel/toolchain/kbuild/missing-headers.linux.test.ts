import { expect, onTestFinished, test } from 'vitest';
import { BuildTools } from '../../../../kernel/toolchain/kbuild/build-tools.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { HeaderFinder } from '../../../../kernel/toolchain/kbuild/missing-headers.js';
import { driverFolder, tinyModule } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const linux = await linuxInstallation();
const finder = new HeaderFinder(new BuildTools(linux));
const call = (name: string) => `implicit declaration of function '${name}'`;

test.each([
  [call('si_meminfo'), 'linux/mm.h'],
  [call('kmalloc'), 'linux/slab.h'],
  [call('kfree'), 'linux/slab.h'],
  [call('vmalloc'), 'linux/vmalloc.h'],
  [call('copy_to_user'), 'linux/uaccess.h'],
  [call('put_user'), 'linux/uaccess.h'],
  [call('utsname'), 'linux/utsname.h'],
  [call('for_each_process'), 'linux/sched/signal.h'],
  [call('class_create'), 'linux/device/class.h'],
  [call('cdev_add'), 'linux/cdev.h'],
  [call('msleep'), 'linux/delay.h'],
  [call('udelay'), 'linux/delay.h'],
  [call('ioremap'), 'linux/io.h'],
  [call('atomic_inc'), 'linux/atomic.h'],
  [call('read_lock'), 'linux/spinlock.h'],
  [call('of_get_cpu_node'), 'linux/of.h'],
  [call('ktime_get_boottime_seconds'), 'linux/timekeeping.h'],
  [call('prinkt'), undefined],
  ["'jiffies' undeclared", 'linux/jiffies.h'],
  ["'init_uts_ns' undeclared", 'linux/utsname.h'],
  ["'MISC_DYNAMIC_MINOR' undeclared", 'linux/miscdevice.h'],
  ["'IRQ_HANDLED' undeclared", 'linux/irqreturn.h'],
  ...['i', 'ret', 'len', 'buf', 'count', 'mask', 'major', 'DEVICE_NAME', 'BUF_SIZE'].map((name) => [
    `'${name}' undeclared`,
    undefined,
  ]),
  ["unknown type name 'irqreturn_t'", 'linux/irqreturn.h'],
  ["invalid use of undefined type 'struct seq_file'", 'linux/seq_file.h'],
])('%s: %s', async (message, header) => {
  const found = await finder.headersFor([{ severity: 'error', message: message! }]);
  expect([...found.values()][0]).toBe(header);
});

test('a build names each header once', async () => {
  const body = 'static struct cdev c; msleep(1); ssleep(1); return !&c + !&done;';
  const source = tinyModule(body).replace('\n\n', '\nstatic DEFINE_KFIFO(done, int, 8);\n');
  const project = await openCDriver(driverFolder({ 'a.c': source }), linux);
  onTestFinished(() => project.dispose());
  const { diagnostics } = await project.build();
  const headers = diagnostics.flatMap(({ message }) => /#include <(.*)>/.exec(message)?.[1] ?? []);
  expect(headers).toEqual(['linux/kfifo.h', 'linux/cdev.h', 'linux/delay.h']);
});
