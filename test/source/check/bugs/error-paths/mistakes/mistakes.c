// SPDX-License-Identifier: GPL-2.0
/* A sound driver, unless its parameter picks a mistake. A comment marks the line to blame for each. */
#include <linux/module.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

static char *mistake = "";
module_param(mistake, charp, 0);
#define MAKES(name) (!strcmp(mistake, name))

static DEFINE_MUTEX(lock);
static DEFINE_SPINLOCK(spinning);
static char *note, *rows[20];

static int toy_open(struct inode *inode, struct file *file)
{
	if (MAKES("count"))
		__module_get(THIS_MODULE);
	file->private_data = kzalloc(8, GFP_KERNEL); /* count */
	return file->private_data ? 0 : -ENOMEM;
}

static int toy_release(struct inode *inode, struct file *file)
{
	if (MAKES("count"))
		module_put(THIS_MODULE);
	kfree(file->private_data);
	return 0;
}

static ssize_t toy_read(struct file *file, char __user *to, size_t count, loff_t *at)
{
	ssize_t result = 0;

	if (mutex_lock_interruptible(&lock)) /* lock */
		return -ERESTARTSYS;
	if (put_user(note[0], to)) { /* later */
		if (MAKES("lock"))
			return -EFAULT;
		result = -EFAULT;
	}
	mutex_unlock(&lock);
	return result;
}

static ssize_t toy_write(struct file *file, const char __user *from, size_t count, loff_t *at)
{
	char *text = kzalloc(8, GFP_KERNEL); /* copy */
	char *scratch;

	if (!text)
		return -ENOMEM;
	if (copy_from_user(text, from, 1)) {
		if (!MAKES("copy") && !MAKES("always"))
			kfree(text);
		return -EFAULT;
	}
	if (!MAKES("always"))
		kfree(text);

	spin_lock(&spinning); /* spinlock */
	scratch = kmalloc(8, GFP_ATOMIC);
	if (!scratch && MAKES("spinlock"))
		return -ENOMEM;
	spin_unlock(&spinning);
	kfree(scratch);
	return count;
}

static const struct file_operations toy_ops = {
	.owner = THIS_MODULE,
	.open = toy_open,
	.release = toy_release,
	.read = toy_read,
	.write = toy_write,
};
static struct miscdevice toy_node = { .minor = MISC_DYNAMIC_MINOR, .name = "toy", .fops = &toy_ops };

static int __init toy_init(void)
{
	int error = -ENOMEM;
	int row;

	note = kzalloc(8, GFP_KERNEL);
	if (!note && !MAKES("later"))
		return -ENOMEM;
	for (row = 0; row < ARRAY_SIZE(rows); row++) {
		rows[row] = kcalloc(2, 4, GFP_KERNEL); /* loop */
		if (!rows[row] && MAKES("loop")) {
			kfree(note);
			return -ENOMEM;
		}
		if (!rows[row])
			goto undo;
	}
	error = misc_register(&toy_node);
	if (!error)
		return 0;
undo:
	while (row--)
		kfree(rows[row]);
	kfree(note);
	return error;
}

static void __exit toy_exit(void)
{
	int row;

	misc_deregister(&toy_node);
	for (row = 0; row < ARRAY_SIZE(rows); row++)
		kfree(rows[row]);
	kfree(note);
}

module_init(toy_init);
module_exit(toy_exit);
MODULE_DESCRIPTION("Mistakes on error paths");
MODULE_LICENSE("GPL");
