// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/kfetch: a logo and a few facts about the running system.
 *
 * A read from the start of the file takes a snapshot, and later reads carry on
 * through that same snapshot to its end. So even one byte at a time, a reader
 * gets one consistent block.
 */
#define pr_fmt(fmt) "kfetch: " fmt

#include <linux/cdev.h>
#include <linux/cpumask.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/of.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <linux/uaccess.h>
#include <linux/utsname.h>

#include "kfetch.h"

#define YELLOW(text)	"\033[1;33m" text "\033[0m"
#define CYAN(text)	"\033[1;36m" text "\033[0m"

/* Room for a hostname or a release, the longest values, and a zero. */
#define VALUE_SIZE	(__NEW_UTS_LEN + 1)

/* One row each for the hostname, the rule and every field. */
static const char * const logo[2 + KFETCH_NUM_INFO] = {
	"                   ",
	"        .-.        ",
	"       (.. |       ",
	"       " YELLOW("<>") "  |       ",
	"      / --- \\      ",
	"     ( |   | )     ",
	"   " YELLOW("|\\\\") "_)__(_" YELLOW("//|") "    ",
	"  " YELLOW("<__)") "------" YELLOW("(__>") "   ",
};

/* The block that one open file is reading. */
struct snapshot {
	size_t len;
	char text[KFETCH_BUF_SIZE];
};

/* Protects kfetch_mask and every snapshot. */
static DEFINE_MUTEX(kfetch_lock);
static int kfetch_mask = KFETCH_FULL_INFO;

/* Set before the device appears, and only read afterwards. */
static char cpu_model[VALUE_SIZE];

static void show_release(char *value)
{
	strscpy(value, utsname()->release, VALUE_SIZE);
}

static void show_cpu_model(char *value)
{
	strscpy(value, cpu_model, VALUE_SIZE);
}

static void show_cpus(char *value)
{
	scnprintf(value, VALUE_SIZE, "%u / %u",
		  num_online_cpus(), num_present_cpus());
}

static void show_memory(char *value)
{
	struct sysinfo info;

	si_meminfo(&info);
	scnprintf(value, VALUE_SIZE, "%lu MB / %lu MB",
		  info.freeram * info.mem_unit / SZ_1M,
		  info.totalram * info.mem_unit / SZ_1M);
}

static void show_processes(char *value)
{
	struct task_struct *task;
	unsigned int count = 0;

	/* Visits one task of each thread group, kernel threads included. */
	rcu_read_lock();
	for_each_process(task)
		count++;
	rcu_read_unlock();

	scnprintf(value, VALUE_SIZE, "%u", count);
}

static void show_uptime(char *value)
{
	scnprintf(value, VALUE_SIZE, "%lld mins",
		  ktime_get_boottime_seconds() / 60);
}

/* In the order shown. */
static const struct field {
	int bit;
	const char *label;
	void (*show)(char *value);
} fields[KFETCH_NUM_INFO] = {
	{ KFETCH_RELEASE,	"Kernel:",	show_release },
	{ KFETCH_CPU_MODEL,	"CPU:",		show_cpu_model },
	{ KFETCH_NUM_CPUS,	"CPUs:",	show_cpus },
	{ KFETCH_MEM,		"Mem:",		show_memory },
	{ KFETCH_NUM_PROCS,	"Procs:",	show_processes },
	{ KFETCH_UPTIME,	"Uptime:",	show_uptime },
};

/* Never writes past the buffer: what does not fit is cut off. */
static __printf(2, 3) void append(struct snapshot *snap, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	snap->len += vscnprintf(snap->text + snap->len,
				sizeof(snap->text) - snap->len, fmt, args);
	va_end(args);
}

/* The caller holds kfetch_lock. */
static void take_snapshot(struct snapshot *snap)
{
	char value[VALUE_SIZE];
	int row = 0;
	int i;

	snap->len = 0;

	/* The rule is made from our copy, in case the hostname changes now. */
	strscpy(value, utsname()->nodename, sizeof(value));
	append(snap, "%s" YELLOW("%s") "\n", logo[row++], value);
	memset(value, '-', strlen(value));
	append(snap, "%s%s\n", logo[row++], value);

	for (i = 0; i < ARRAY_SIZE(fields); i++) {
		if (!(kfetch_mask & fields[i].bit))
			continue;
		fields[i].show(value);
		append(snap, "%s" CYAN("%-8s") "%s\n",
		       logo[row++], fields[i].label, value);
	}

	while (row < ARRAY_SIZE(logo))
		append(snap, "%s\n", logo[row++]);
}

static int kfetch_open(struct inode *inode, struct file *file)
{
	struct snapshot *snap = kzalloc(sizeof(*snap), GFP_KERNEL);

	if (!snap)
		return -ENOMEM;
	file->private_data = snap;

	/* Processes that share this file take turns with its position. */
	file->f_mode |= FMODE_ATOMIC_POS;
	return 0;
}

static int kfetch_release(struct inode *inode, struct file *file)
{
	kfree(file->private_data);
	return 0;
}

static ssize_t kfetch_read(struct file *file, char __user *buf, size_t count,
			   loff_t *pos)
{
	struct snapshot *snap = file->private_data;
	ssize_t ret;

	if (mutex_lock_interruptible(&kfetch_lock))
		return -ERESTARTSYS;

	if (*pos == 0 || snap->len == 0)
		take_snapshot(snap);
	/* Copies at most count bytes, advances *pos, and gives 0 at the end. */
	ret = simple_read_from_buffer(buf, count, pos, snap->text, snap->len);

	mutex_unlock(&kfetch_lock);
	return ret;
}

static ssize_t kfetch_write(struct file *file, const char __user *buf,
			    size_t count, loff_t *pos)
{
	int mask;

	if (count != sizeof(mask))
		return -EINVAL;
	if (copy_from_user(&mask, buf, sizeof(mask)))
		return -EFAULT;
	if (mask & ~KFETCH_FULL_INFO)
		return -EINVAL;

	if (mutex_lock_interruptible(&kfetch_lock))
		return -ERESTARTSYS;
	kfetch_mask = mask;
	mutex_unlock(&kfetch_lock);

	/* The next read starts a new block. */
	*pos = 0;
	return sizeof(mask);
}

static const struct file_operations kfetch_fops = {
	.owner		= THIS_MODULE,
	.open		= kfetch_open,
	.release	= kfetch_release,
	.read		= kfetch_read,
	.write		= kfetch_write,
	.llseek		= no_seek_end_llseek,
};

/*
 * The device tree names a CPU's model in its first "compatible" string. Some
 * boards, QEMU's among them, say only "riscv"; the base ISA is then the most
 * that is known.
 */
static void __init find_cpu_model(void)
{
	struct device_node *cpu = of_get_cpu_node(0, NULL);
	const char *model = init_utsname()->machine;

	/* A read that fails leaves model as it was. */
	of_property_read_string(cpu, "compatible", &model);
	if (strcmp(model, "riscv") != 0) {
		strscpy(cpu_model, model, sizeof(cpu_model));
	} else {
		of_property_read_string(cpu, "riscv,isa", &model);
		strscpy(cpu_model, model, sizeof(cpu_model));
		strreplace(cpu_model, '_', '\0');
	}
	of_node_put(cpu);
}

static dev_t kfetch_devt;
static struct cdev kfetch_cdev;
static struct class kfetch_class = {
	.name = KFETCH_DEV_NAME,
};

static int __init kfetch_init(void)
{
	struct device *device;
	int err;

	find_cpu_model();

	err = alloc_chrdev_region(&kfetch_devt, 0, 1, KFETCH_DEV_NAME);
	if (err)
		return err;

	cdev_init(&kfetch_cdev, &kfetch_fops);
	kfetch_cdev.owner = THIS_MODULE;
	err = cdev_add(&kfetch_cdev, kfetch_devt, 1);
	if (err)
		goto unregister_region;

	err = class_register(&kfetch_class);
	if (err)
		goto delete_cdev;

	/* This makes the node in /dev, so all else must be ready by now. */
	device = device_create(&kfetch_class, NULL, kfetch_devt, NULL,
			       KFETCH_DEV_NAME);
	if (IS_ERR(device)) {
		err = PTR_ERR(device);
		goto unregister_class;
	}

	pr_info("%s ready, major %u\n", KFETCH_DEV_PATH, MAJOR(kfetch_devt));
	return 0;

unregister_class:
	class_unregister(&kfetch_class);
delete_cdev:
	cdev_del(&kfetch_cdev);
unregister_region:
	unregister_chrdev_region(kfetch_devt, 1);
	return err;
}

static void __exit kfetch_exit(void)
{
	device_destroy(&kfetch_class, kfetch_devt);
	class_unregister(&kfetch_class);
	cdev_del(&kfetch_cdev);
	unregister_chrdev_region(kfetch_devt, 1);
	pr_info("%s removed\n", KFETCH_DEV_PATH);
}

module_init(kfetch_init);
module_exit(kfetch_exit);

MODULE_DESCRIPTION("A logo and facts about the system, in /dev/kfetch");
MODULE_LICENSE("GPL");
