// SPDX-License-Identifier: GPL-2.0
/*
 * Misbehaves in the way that "fault" names, in the function that "where" names.
 * Tests find lines by the comments that start with "@". faulty.ts is its twin.
 */
#include <linux/cdev.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/semaphore.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/version.h>
#include <linux/vmalloc.h>

static char *fault = "";
module_param(fault, charp, 0);
static char *where = "read";
module_param(where, charp, 0);

#define IS(name) (!strcmp(fault, name))

static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);
static DEFINE_SPINLOCK(spin);
static struct semaphore never_raised;
static DECLARE_COMPLETION(never_done);
static atomic_t reads;
static struct timer_list timer;
static struct task_struct *thread;
static DECLARE_WAIT_QUEUE_HEAD(queue);

/* Not static, so that the compiler cannot know their values. */
char *nowhere;
void *kept;
void (*no_function)(void);
size_t too_long = 64;

static const struct file_operations no_fops;
static const struct proc_ops no_proc_ops;

static noinline void leaf(char *to)
{
	*to = 1; /* @oops */
}

static noinline int recurse(int depth)
{
	volatile char frame[256];

	frame[0] = depth < 100000 ? recurse(depth + 1) : 0; /* @overflow */
	return frame[0];
}

static noinline void smash(void)
{
	char small[8];

	memset(small, 'x', too_long / 4);
	barrier_data(small);
} /* @smash */

static void tick(struct timer_list *unused)
{
	*nowhere = 2; /* @timer */
}

static int work(void *unused)
{
	while (!kthread_should_stop())
		IS("busy-thread") ? (void)cond_resched() : msleep(100);
	return 0;
}

static void do_nothing(struct timer_list *unused)
{
}

static DEFINE_TIMER(flag_timer, do_nothing);

/* Holds a lock for a second, and yields all along. */
static void compute(struct work_struct *unused)
{
	int i;

	mutex_lock(&second);
	for (i = 0; i < 100; i++) {
		mdelay(10);
		if (IS("schedule"))
			schedule();
		else if (IS("msleep"))
			msleep(1);
		else
			cond_resched();
	}
	mutex_unlock(&second);
}

static DECLARE_WORK(job, compute);

static int __init early(void)
{
	return atomic_read(&reads) + 1; /* @freed-init */
}

static int (*volatile early_pointer)(void) __refdata = early;

static struct class *new_class(void)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 4, 0)
	return class_create(THIS_MODULE, "left"); /* @old-class */
#else
	return class_create("left"); /* @class */
#endif
}

static void take_things(void)
{
	struct class *class = new_class();
	dev_t devt;
	int i;

	for (i = 0; i < 3; i++)
		kept = kmalloc(1024, GFP_KERNEL); /* @kmalloc */
	if (alloc_chrdev_region(&devt, 0, 2, "left")) /* @numbers */
		return;
	device_create(class, NULL, devt, NULL, "left%d", 0); /* @node */
}

static void take_more_things(void)
{
	static struct miscdevice misc = { MISC_DYNAMIC_MINOR, "stray", &no_fops };
	static struct cdev cdev;

	kept = kzalloc(too_long, GFP_KERNEL); /* @kzalloc */
	kept = kmalloc(100000, GFP_KERNEL); /* @large */
	kept = kcalloc(too_long, 3, GFP_KERNEL); /* @kcalloc */
	kept = kstrdup(fault, GFP_KERNEL); /* @kstrdup */
	kept = kasprintf(GFP_KERNEL, "%d", 1234); /* @kasprintf */
	kept = kmalloc(8, GFP_KERNEL);
	kept = krealloc(kept, 5000, GFP_KERNEL); /* @krealloc */
	kept = vmalloc(70000); /* @vmalloc */
	kept = kvzalloc(300, GFP_KERNEL); /* @kvzalloc */
	kept = alloc_pages(GFP_KERNEL, 1); /* @pages */
	cdev_init(&cdev, &no_fops);
	WARN_ON(cdev_add(&cdev, MKDEV(60, 0), 1)); /* @cdev */
	WARN_ON(register_chrdev(61, "old", &no_fops)); /* @chrdev */
	WARN_ON(misc_register(&misc)); /* @misc */
	proc_create("stray", 0, NULL, &no_proc_ops); /* @proc */
	kthread_create(work, NULL, "stray"); /* @thread */
}

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
static char *name_node(struct device *device, umode_t *mode)
#else
static char *name_node(const struct device *device, umode_t *mode)
#endif
{
	return kasprintf(GFP_KERNEL, "handed/%s", dev_name(device));
}

/* Everything here ends by a route other than the obvious call. */
static void give_things_back(void)
{
	struct { long value; struct rcu_head rcu; } *late = kmalloc(sizeof(*late), GFP_KERNEL);
	void (*volatile release)(const void *) = kfree;
	struct class *class = new_class();
	struct device *device;

	kfree_rcu(late, rcu);
	release(kmalloc(10, GFP_KERNEL));
	kfree_sensitive(kmalloc(20, GFP_KERNEL));
	kvfree(vmalloc(30));
	kvfree(kmalloc(40, GFP_KERNEL));
	kfree(krealloc(kmalloc(8, GFP_KERNEL), 5000, GFP_KERNEL));
	kept = kmalloc(too_long - 64, GFP_KERNEL);
	put_page(alloc_page(GFP_KERNEL));
	__free_pages(virt_to_page((void *)get_zeroed_page(GFP_KERNEL)), 0);

	class->devnode = name_node;
	device = device_create(class, NULL, MKDEV(60, 0), NULL, "node");
	kept = devm_kzalloc(device, 50, GFP_KERNEL);
	device_unregister(device);
	class_destroy(class);
	unregister_chrdev_region(MKDEV(register_chrdev(0, "mixed", &no_fops), 0), 256);
	proc_create("inner", 0, proc_mkdir("outer", NULL), &no_proc_ops);
	remove_proc_subtree("outer", NULL);
	kthread_stop(kthread_run(work, NULL, "brief"));
}

static void take_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer); /* @outer */
	msleep(20);
	mutex_lock(inner); /* @inner */
	mutex_unlock(inner);
	mutex_unlock(outer);
}

static noinline void misbehave(char __user *to)
{
	if (IS("oops"))
		leaf(nowhere); /* @leaf-call */
	if (IS("callee"))
		too_long = strlen(nowhere); /* @callee */
	if (IS("deep-callee"))
		mutex_lock((struct mutex *)nowhere); /* @deep-callee */
	if (IS("jump"))
		no_function(); /* @jump */
	if (IS("user"))
		*(char __force *)to = 1; /* @user */
	if (IS("no-frame"))
		asm volatile("li s0, 0; sb zero, 0(zero)"); /* @no-frame */
	if (IS("bug"))
		BUG(); /* @bug */
	if (IS("overflow"))
		recurse(0);
	if (IS("smash"))
		smash();
	if (IS("freed-init"))
		early_pointer();
	if (IS("timer")) {
		mod_timer(&timer, jiffies + 1);
		msleep(100);
	}
	if (IS("panic"))
		panic("out of %s", "luck"); /* @panic */
	if (IS("relock")) {
		mutex_lock(&first);
		mutex_lock(&first); /* @relock */
	}
	if (IS("cycle")) {
		bool odd = atomic_inc_return(&reads) & 1;

		take_both(odd ? &first : &second, odd ? &second : &first);
	}
	if (IS("kept-mutex"))
		mutex_lock(&first); /* @kept-mutex */
	if (IS("kept-spinlock"))
		spin_lock(&spin); /* @kept-spinlock */
	if (IS("semaphore"))
		down(&never_raised); /* @semaphore */
	if (IS("loop")) {
		mutex_lock(&first);
		while (!READ_ONCE(nowhere)) ; /* @loop */
	}
	if (IS("irqs-off")) {
		local_irq_disable();
		while (!READ_ONCE(nowhere)) ; /* @irqs-off */
	}
	while (IS("sleep"))
		msleep(1000); /* @sleep */
	if (IS("wait"))
		wait_for_completion(&never_done); /* @wait */
	if (IS("slow")) {
		mdelay(1000);
		msleep(10000);
	}
	if (IS("long"))
		mdelay(2000); /* @long */
	while (IS("counting"))
		udelay(100); /* @counting */
	if (IS("flag")) {
		mod_timer(&flag_timer, jiffies + 2 * HZ);
		while (timer_pending(&flag_timer)) barrier();
	}
	if (IS("cond_resched") || IS("schedule") || IS("msleep"))
		compute(NULL);
	if (IS("work")) {
		schedule_work(&job);
		flush_work(&job);
	}
	if (IS("no-data"))
		wait_event_interruptible(queue, nowhere); /* @no-data */
	if (IS("no-item"))
		WARN_ON(!down_interruptible(&never_raised)); /* @no-item */
	if (IS("no-data-locked")) {
		mutex_lock(&second);
		wait_event_interruptible(queue, nowhere); /* @no-data-locked */
	}
	while (IS("memory"))
		kept = kmalloc(1 << 20, GFP_KERNEL); /* @memory */
	while (IS("small-memory"))
		kept = kmalloc(8192, GFP_KERNEL); /* @small-memory */
	WARN_ON(IS("warning")); /* @warning */
	WARN(IS("message"), "%d is odd\n", 7); /* @message */
	if (IS("atomic-sleep")) {
		spin_lock(&spin);
		kfree(kmalloc(too_long, GFP_KERNEL)); /* @atomic-sleep */
		spin_unlock(&spin);
	}
	if (IS("leak"))
		take_things();
	if (IS("more-leaks"))
		take_more_things();
	if (IS("no-leak"))
		give_things_back();
}

static int faulty_open(struct inode *inode, struct file *file)
{
	if (IS("held-open"))
		mutex_lock(&second);
	return 0;
}

static int faulty_release(struct inode *inode, struct file *file)
{
	if (IS("held-open"))
		mutex_unlock(&second);
	return 0;
}

/* Gives the number of reads so far. */
static ssize_t faulty_read(struct file *file, char __user *to, size_t room, loff_t *at)
{
	char count;

	if (!strcmp(where, "read"))
		misbehave(to); /* @read */
	mutex_lock(&first);
	count = '0' + atomic_inc_return(&reads);
	mutex_unlock(&first);
	return simple_read_from_buffer(to, room, at, &count, 1);
}

static ssize_t faulty_write(struct file *file, const char __user *from, size_t length, loff_t *at)
{
	return IS("full") && atomic_inc_return(&reads) > 2 ? length : 0;
}

static const struct file_operations faulty_fops = {
	.owner = THIS_MODULE,
	.open = faulty_open,
	.release = faulty_release,
	.read = faulty_read,
	.write = faulty_write,
};

static struct miscdevice faulty_device = { MISC_DYNAMIC_MINOR, "kfetch", &faulty_fops };

static int __init faulty_init(void)
{
	sema_init(&never_raised, 0);
	timer_setup(&timer, tick, 0);
	if (!strcmp(where, "init"))
		misbehave(NULL); /* @init */
	if (IS("busy-thread"))
		thread = kthread_run(work, NULL, "busy");
	return misc_register(&faulty_device);
}

static void __exit faulty_exit(void)
{
	if (!strcmp(where, "exit"))
		misbehave(NULL); /* @exit */
	if (thread)
		kthread_stop(thread);
	if (IS("left-thread"))
		kthread_run(work, NULL, "left");
	misc_deregister(&faulty_device);
}

module_init(faulty_init);
module_exit(faulty_exit);
MODULE_DESCRIPTION("A driver with a choice of faults");
MODULE_LICENSE("GPL");
