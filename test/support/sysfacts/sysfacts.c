// SPDX-License-Identifier: GPL-2.0
/*
 * A kfetch driver unlike the bundled one: a misc device with its own names.
 * Tests put their code in the place of the comments that start with "on".
 */
#include <linux/delay.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/semaphore.h>
#include <linux/uaccess.h>
#include <linux/utsname.h>

static DEFINE_MUTEX(page_guard);
static DEFINE_SPINLOCK(choice_guard);
static char page[256];
static int choice = 63;

static int facts_open(struct inode *inode, struct file *file)
{
	/* on open */
	return 0;
}

static int facts_release(struct inode *inode, struct file *file)
{
	/* on release */
	return 0;
}

static ssize_t facts_read(struct file *file, char __user *to, size_t room, loff_t *at)
{
	ssize_t size;
	int chosen;

	spin_lock(&choice_guard);
	chosen = choice;
	spin_unlock(&choice_guard);

	mutex_lock(&page_guard);
	/* on read */
	size = scnprintf(page, sizeof(page), "%s\nedition one\nchoice %d\n",
			 utsname()->nodename, chosen);
	size = simple_read_from_buffer(to, room, at, page, size);
	mutex_unlock(&page_guard);
	/* on return */
	return size;
}

static ssize_t facts_write(struct file *file, const char __user *from, size_t size, loff_t *at)
{
	int chosen;

	/* on write */
	if (size != sizeof(chosen) || copy_from_user(&chosen, from, size))
		return -EINVAL;
	spin_lock(&choice_guard);
	choice = chosen;
	spin_unlock(&choice_guard);
	return size;
}

static const struct file_operations facts_operations = {
	.owner = THIS_MODULE,
	.open = facts_open,
	.release = facts_release,
	.read = facts_read,
	.write = facts_write,
};

static struct miscdevice facts_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "kfetch",
	.fops = &facts_operations,
};

static int __init facts_init(void)
{
	/* on init */
	pr_info("sysfacts: hello\n");
	return misc_register(&facts_device);
}

static void __exit facts_exit(void)
{
	pr_info("sysfacts: goodbye\n");
	misc_deregister(&facts_device);
}

module_init(facts_init);
module_exit(facts_exit);
MODULE_DESCRIPTION("A kfetch driver for tests");
MODULE_LICENSE("GPL");
