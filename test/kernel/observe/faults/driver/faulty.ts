/** The twin of faulty.c, for the faults that the built-in kernel has. */
import * as k from 'kfetch-tui/driver';

const fault = k.module_param('fault', 'charp', 0, '');
const where = k.module_param('where', 'charp', 0, 'read');
const is = (name: string): boolean => fault.value === name;

const first = k.DEFINE_MUTEX();
const second = k.DEFINE_MUTEX();
const spin = k.DEFINE_SPINLOCK();
const never_raised = k.DEFINE_SEMAPHORE(0);
let reads = 0;

async function leaf(to: number[] | null): Promise<void> {
  to![0] = 1; /* @oops */
}

async function take_things(): Promise<void> {
  const left = await k.class_create('left'); /* @class */
  const devt = { value: 0 };
  for (let i = 0; i < 3; i++) await k.kmalloc(1024, k.GFP_KERNEL); /* @kmalloc */
  await k.alloc_chrdev_region(devt, 0, 2, 'left'); /* @numbers */
  if (k.IS_ERR(left)) return;
  await k.device_create(left, null, devt.value, null, 'left%d', 0); /* @node */
}

async function take_both(outer: k.mutex, inner: k.mutex): Promise<void> {
  await k.mutex_lock(outer); /* @outer */
  await k.msleep(20);
  await k.mutex_lock(inner); /* @inner */
  await k.mutex_unlock(inner);
  await k.mutex_unlock(outer);
}

async function misbehave(): Promise<void> {
  if (is('oops')) await leaf(null); /* @leaf-call */
  if (is('relock')) {
    await k.mutex_lock(first);
    await k.mutex_lock(first); /* @relock */
  }
  if (is('cycle')) await (++reads % 2 ? take_both(first, second) : take_both(second, first));
  if (is('kept-mutex')) await k.mutex_lock(first); /* @kept-mutex */
  if (is('kept-spinlock')) await k.spin_lock(spin); /* @kept-spinlock */
  if (is('semaphore')) await k.down(never_raised); /* @semaphore */
  if (is('no-item')) await k.down_interruptible(never_raised); /* @no-item */
  if (is('loop')) {
    await k.mutex_lock(first);
    for (;;) reads++; /* @loop */
  }
  while (is('sleep')) await k.msleep(1000); /* @sleep */
  if (is('slow')) {
    await k.mdelay(1000);
    await k.msleep(10_000);
  }
  while (is('memory')) await k.kmalloc(1 << 20, k.GFP_KERNEL); /* @memory */
  await k.WARN_ON(is('warning')); /* @warning */
  if (is('atomic-sleep')) {
    await k.spin_lock(spin);
    await k.kfree(await k.kmalloc(64, k.GFP_KERNEL)); /* @atomic-sleep */
    await k.spin_unlock(spin);
  }
  if (is('leak')) await take_things();
}

const fops: k.file_operations = {
  owner: k.THIS_MODULE,
  async open() {
    if (is('held-open')) await k.mutex_lock(second);
    return 0;
  },
  async release() {
    if (is('held-open')) await k.mutex_unlock(second);
    return 0;
  },
  async read(_file, to, room, at) {
    if (where.value === 'read') await misbehave(); /* @read */
    await k.mutex_lock(first);
    const count = String(++reads);
    await k.mutex_unlock(first);
    return k.simple_read_from_buffer(to, room, at, count, 1);
  },
};
const device = { minor: k.MISC_DYNAMIC_MINOR, name: 'kfetch', fops };

k.module_init(async () => {
  if (where.value === 'init') await misbehave(); /* @init */
  return k.misc_register(device);
});

k.module_exit(async () => {
  if (where.value === 'exit') await misbehave(); /* @exit */
  await k.misc_deregister(device);
});
