/**
 * /dev/kfetch: a logo and a few facts about the running system.
 *
 * A read from the start of the file takes a snapshot, and later reads carry on through that same
 * snapshot to its end. So even one byte at a time, a reader gets one consistent block.
 *
 * Each call of the kernel needs `await`, and another CPU may run this driver at each of them.
 */
// prettier-ignore
import {
  EFAULT, EINVAL, ENOMEM, ERESTARTSYS, IS_ERR, PTR_ERR,
  alloc_chrdev_region, unregister_chrdev_region, MAJOR,
  cdev_add, cdev_del, cdev_init, FMODE_ATOMIC_POS, no_seek_end_llseek,
  class_register, class_unregister, device_create, device_destroy,
  copy_from_user, GFP_KERNEL, kfree, kzalloc, simple_read_from_buffer,
  DEFINE_MUTEX, mutex_lock_interruptible, mutex_unlock,
  for_each_process, rcu_read_lock, rcu_read_unlock,
  ktime_get_boottime_seconds, num_online_cpus, num_present_cpus, si_meminfo, utsname,
  of_get_cpu_node, of_node_put, of_property_read_string,
  MODULE_DESCRIPTION, module_exit, module_init, MODULE_LICENSE, THIS_MODULE,
  pr_info, scnprintf, strlen,
} from 'kfetch-tui/driver';
// prettier-ignore
import type {
  cdev, device_class, file, file_operations, inode, Pointer, UserPointer,
} from 'kfetch-tui/driver';

const KFETCH_DEV_NAME = 'kfetch';
/** Holds the longest block and a terminating zero. */
const KFETCH_BUF_SIZE = 1024;

const KFETCH_RELEASE = 0x01;
const KFETCH_NUM_CPUS = 0x02;
const KFETCH_CPU_MODEL = 0x04;
const KFETCH_MEM = 0x08;
const KFETCH_UPTIME = 0x10;
const KFETCH_NUM_PROCS = 0x20;
const KFETCH_FULL_INFO = 0x3f;

const yellow = (text: string): string => `\x1b[1;33m${text}\x1b[0m`;
const cyan = (text: string): string => `\x1b[1;36m${text}\x1b[0m`;

/** One row each for the hostname, the rule and every field. */
const logo = [
  '                   ',
  '        .-.        ',
  '       (.. |       ',
  `       ${yellow('<>')}  |       `,
  '      / --- \\      ',
  '     ( |   | )     ',
  `   ${yellow('|\\\\')}_)__(_${yellow('//|')}    `,
  `  ${yellow('<__)')}------${yellow('(__>')}   `,
];

/** The block that one open file is reading. */
interface Snapshot {
  text: Uint8Array;
  len: number;
}

/** Protects kfetch_mask and every snapshot. */
const kfetch_lock = DEFINE_MUTEX();
let kfetch_mask = KFETCH_FULL_INFO;

/** Set before the device appears, and only read afterwards. */
const cpu_model = { value: 'unknown' };

async function show_release(): Promise<string> {
  return (await utsname()).release;
}

async function show_cpu_model(): Promise<string> {
  return cpu_model.value;
}

async function show_cpus(): Promise<string> {
  return `${await num_online_cpus()} / ${await num_present_cpus()}`;
}

async function show_memory(): Promise<string> {
  const info = await si_meminfo();
  const megabytes = (units: number): number => Math.floor((units * info.mem_unit) / 2 ** 20);
  return `${megabytes(info.freeram)} MB / ${megabytes(info.totalram)} MB`;
}

async function show_processes(): Promise<string> {
  await rcu_read_lock();
  const tasks = await for_each_process();
  await rcu_read_unlock();
  return `${tasks.length}`;
}

async function show_uptime(): Promise<string> {
  const seconds = await ktime_get_boottime_seconds();
  return `${Math.floor(seconds / 60)} mins`;
}

/** In the order shown. */
const fields = [
  { bit: KFETCH_RELEASE, label: 'Kernel:', show: show_release },
  { bit: KFETCH_CPU_MODEL, label: 'CPU:', show: show_cpu_model },
  { bit: KFETCH_NUM_CPUS, label: 'CPUs:', show: show_cpus },
  { bit: KFETCH_MEM, label: 'Mem:', show: show_memory },
  { bit: KFETCH_NUM_PROCS, label: 'Procs:', show: show_processes },
  { bit: KFETCH_UPTIME, label: 'Uptime:', show: show_uptime },
];

/** Never writes past the buffer: what does not fit is cut off. */
async function append_row(snap: Snapshot, row: number, text: string): Promise<void> {
  const rest = snap.text.subarray(snap.len);
  snap.len += await scnprintf(rest, rest.length, '%s%s\n', logo[row] ?? '', text);
}

/** The caller holds kfetch_lock. */
async function take_snapshot(snap: Snapshot): Promise<void> {
  let row = 0;
  snap.len = 0;

  const hostname = (await utsname()).nodename;
  await append_row(snap, row++, yellow(hostname));
  await append_row(snap, row++, '-'.repeat(await strlen(hostname)));

  for (const field of fields) {
    if (!(kfetch_mask & field.bit)) continue;
    await append_row(snap, row++, cyan(field.label.padEnd(8)) + (await field.show()));
  }

  while (row < logo.length) await append_row(snap, row++, '');
}

async function kfetch_open(_inode: inode, file: file<Snapshot>): Promise<number> {
  const text = await kzalloc(KFETCH_BUF_SIZE, GFP_KERNEL);
  if (!text) return -ENOMEM;
  file.private_data = { text, len: 0 };

  // Processes that share this file take turns with its position.
  file.f_mode |= FMODE_ATOMIC_POS;
  return 0;
}

async function kfetch_release(_inode: inode, file: file<Snapshot>): Promise<number> {
  await kfree(file.private_data.text);
  return 0;
}

async function kfetch_read(
  file: file<Snapshot>,
  buf: UserPointer,
  count: number,
  pos: Pointer<number>,
): Promise<number> {
  const snap = file.private_data;

  if (await mutex_lock_interruptible(kfetch_lock)) return -ERESTARTSYS;

  if (pos.value === 0 || snap.len === 0) await take_snapshot(snap);
  // Copies at most count bytes, advances pos, and gives 0 at the end.
  const ret = await simple_read_from_buffer(buf, count, pos, snap.text, snap.len);

  await mutex_unlock(kfetch_lock);
  return ret;
}

async function kfetch_write(
  _file: file<Snapshot>,
  buf: UserPointer,
  count: number,
  pos: Pointer<number>,
): Promise<number> {
  const int = new Int32Array(1);

  if (count !== int.byteLength) return -EINVAL;
  if (await copy_from_user(int, buf, count)) return -EFAULT;
  const [mask = 0] = int;
  if (mask & ~KFETCH_FULL_INFO) return -EINVAL;

  if (await mutex_lock_interruptible(kfetch_lock)) return -ERESTARTSYS;
  kfetch_mask = mask;
  await mutex_unlock(kfetch_lock);

  // The next read starts a new block.
  pos.value = 0;
  return count;
}

const kfetch_fops: file_operations<Snapshot> = {
  owner: THIS_MODULE,
  open: kfetch_open,
  release: kfetch_release,
  read: kfetch_read,
  write: kfetch_write,
  llseek: no_seek_end_llseek,
};

/** The device tree names a CPU's model in its first "compatible" string. */
async function find_cpu_model(): Promise<void> {
  const cpu = await of_get_cpu_node(0);
  await of_property_read_string(cpu, 'compatible', cpu_model);
  await of_node_put(cpu);
}

const kfetch_devt = { value: 0 };
const kfetch_cdev: cdev = {};
const kfetch_class: device_class = { name: KFETCH_DEV_NAME };

/** Each step that fails undoes those before it, last first. */
async function kfetch_init(): Promise<number> {
  await find_cpu_model();

  let err = await alloc_chrdev_region(kfetch_devt, 0, 1, KFETCH_DEV_NAME);
  if (err) return err;
  const devt = kfetch_devt.value;

  await cdev_init(kfetch_cdev, kfetch_fops);
  kfetch_cdev.owner = THIS_MODULE;
  err = await cdev_add(kfetch_cdev, devt, 1);
  if (!err) {
    err = await class_register(kfetch_class);
    if (!err) {
      // This makes the node in /dev, so all else must be ready by now.
      const device = await device_create(kfetch_class, null, devt, null, KFETCH_DEV_NAME);
      if (!IS_ERR(device)) {
        await pr_info('kfetch: /dev/%s ready, major %u\n', KFETCH_DEV_NAME, MAJOR(devt));
        return 0;
      }
      err = PTR_ERR(device);
      await class_unregister(kfetch_class);
    }
    await cdev_del(kfetch_cdev);
  }
  await unregister_chrdev_region(devt, 1);
  return err;
}

async function kfetch_exit(): Promise<void> {
  await device_destroy(kfetch_class, kfetch_devt.value);
  await class_unregister(kfetch_class);
  await cdev_del(kfetch_cdev);
  await unregister_chrdev_region(kfetch_devt.value, 1);
  await pr_info('kfetch: /dev/%s removed\n', KFETCH_DEV_NAME);
}

module_init(kfetch_init);
module_exit(kfetch_exit);

MODULE_DESCRIPTION('A logo and facts about the system, in /dev/kfetch');
MODULE_LICENSE('GPL');
