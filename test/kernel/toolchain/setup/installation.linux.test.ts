import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { runTool } from '../../../../kernel/host/run-tool.js';
import { FileType, packCpio } from '../../../../kernel/linux/boot/cpio.js';
import { linuxInstallation } from '../../../support/linux.js';
import { QEMU } from '../../../support/qemu-linux.js';
import { hasTool } from '../../../support/tools.js';
import { scratchFolder, writeFiles } from './fake-host.js';

/** One symbol of each interface that a first driver is likely to use. */
const DRIVER_SYMBOLS = `misc_register cdev_add alloc_chrdev_region device_create class_destroy
  proc_create seq_printf sysfs_create_group kobject_create_and_add debugfs_create_file
  kthread_create_on_node of_property_read_string si_meminfo init_task __platform_driver_register
  devm_ioremap_resource request_threaded_irq mutex_lock down_interruptible down_read __might_sleep`;

const SLEEPY_MODULE = `#include <linux/module.h>
static DEFINE_SPINLOCK(spin);
static DEFINE_MUTEX(mutex);
static int start(void)
{
	spin_lock(&spin);
	mutex_lock(&mutex);
	mutex_unlock(&mutex);
	spin_unlock(&spin);
	return 0;
}
module_init(start);
MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("Takes a mutex under a spinlock");
`;

const INIT = `#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>
static double value = 1;
static void *divide(void *unused) { value /= 3; return unused; }
int main(void)
{
	pthread_t thread;
	long loaded = syscall(SYS_finit_module, open("/sleepy.ko", O_RDONLY), "", 0);
	pthread_create(&thread, NULL, divide, NULL);
	pthread_join(thread, NULL);
	printf("cpus %ld, thread %.3f, insmod %ld\\n", sysconf(_SC_NPROCESSORS_ONLN), value, loaded);
	tcdrain(1);
	return reboot(RB_POWER_OFF);
}
`;

async function buildModule() {
  const { kdir, toolchain } = await linuxInstallation();
  const folder = writeFiles(scratchFolder(), {
    Kbuild: 'obj-m := sleepy.o\n',
    'sleepy.c': SLEEPY_MODULE,
  });
  const args = ['-C', kdir, `M=${folder}`, 'ARCH=riscv', `CROSS_COMPILE=${toolchain.crossCompile}`];
  const make = (goal: string) => runTool('make', [...args, goal], { env: toolchain.env });
  expect(await make('modules')).toMatchObject({ status: 0, stderr: '' });
  return { folder, make };
}

describe('the real installation', () => {
  it('has a plain release, and an Image that names no host', async () => {
    const { image, kdir, release } = await linuxInstallation();
    expect(release).toMatch(/^\d+\.\d+\.\d+$/);
    const text = fs.readFileSync(image, 'latin1');
    expect(text.includes(`Linux version ${release} (kfetch@kfetch-tui)`)).toBe(true);
    expect(text.includes('.unfinished-') || text.includes(kdir)).toBe(false);
  });

  it('exports what drivers use', async () => {
    const { kdir } = await linuxInstallation();
    const exported = fs.readFileSync(`${kdir}/Module.symvers`, 'utf8');
    expect(DRIVER_SYMBOLS.split(/\s+/).filter((name) => !exported.includes(`\t${name}\t`))).toEqual(
      [],
    );
  });

  it('builds and cleans a module with plain make', async () => {
    const { folder, make } = await buildModule();
    const { release } = await linuxInstallation();
    expect(fs.readFileSync(`${folder}/sleepy.ko`, 'latin1')).toContain(
      `vermagic=${release} SMP mod_unload riscv`,
    );
    expect(await make('clean')).toMatchObject({ status: 0, stderr: '' });
  });

  it.skipIf(!hasTool(QEMU))(
    'runs a static glibc program under QEMU, and warns of a mistake',
    async () => {
      const { image, toolchain } = await linuxInstallation();
      const { crossCompile, env, userProgramFlags } = toolchain;
      const { folder: cwd } = await buildModule();
      writeFiles(cwd, { 'init.c': INIT });
      const flags = [...userProgramFlags, '-static', '-pthread', 'init.c', '-o', 'init'];
      expect(await runTool(`${crossCompile}gcc`, flags, { cwd, env })).toMatchObject({
        status: 0,
        stderr: '',
      });
      const files = ['init', 'sleepy.ko'].map((name) => ({
        name,
        mode: FileType.file | 0o755,
        data: fs.readFileSync(`${cwd}/${name}`),
      }));
      fs.writeFileSync(`${cwd}/initrd`, gzipSync(packCpio(files)));

      const board = '-machine virt -smp 4 -nographic -no-reboot -initrd initrd'.split(' ');
      const { stdout } = await runTool(
        QEMU,
        [
          ...board,
          '-accel',
          'tcg,thread=single',
          '-kernel',
          image,
          '-append',
          'console=ttyS0 panic=-1',
        ],
        { cwd },
      );
      expect(stdout).toContain('BUG: sleeping function called from invalid context');
      expect(stdout).toContain('cpus 4, thread 0.333, insmod 0');
    },
  );
});
