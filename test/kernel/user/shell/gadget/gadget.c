// SPDX-License-Identifier: GPL-2.0
/* The twin of gadget.ts: a device that never ends, one whose read waits, and one whose read is stuck. */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/semaphore.h>
#include <linux/uaccess.h>

#define TAPE_MAJOR 60

static int step = 1;
module_param(step, int, 0644);
MODULE_PARM_DESC(step, "What the tape counts in");
static bool crash;
module_param(crash, bool, 0644);

static struct semaphore mail;
static char letter[64];
static size_t letter_length;

/* Each byte is its position times the step. */
static ssize_t tape_read(struct file *file, char __user *buf, size_t len, loff_t *pos)
{
	u8 bytes[256];
	size_t i, n = min(len, sizeof(bytes));

	if (crash)
		WRITE_ONCE(*(u8 *)file->private_data, 1);
	for (i = 0; i < n; i++)
		bytes[i] = (*pos + i) * step;
	*pos += n;
	return n - copy_to_user(buf, bytes, n);
}

static ssize_t tape_write(struct file *file, const char __user *buf, size_t len, loff_t *pos)
{
	if (*pos >= 100)
		return -ENOSPC;
	pr_info("tape: %d bytes at %d\n", (int)len, (int)*pos);
	*pos += len;
	return len;
}

static ssize_t mailbox_read(struct file *file, char __user *buf, size_t len, loff_t *pos)
{
	if (*pos == 0 && down_interruptible(&mail))
		return -ERESTARTSYS;
	return simple_read_from_buffer(buf, len, pos, letter, letter_length);
}

static ssize_t mailbox_write(struct file *file, const char __user *buf, size_t len, loff_t *pos)
{
	letter_length = min(len, sizeof(letter));
	if (copy_from_user(letter, buf, letter_length))
		return -EFAULT;
	up(&mail);
	return len;
}

static ssize_t stuck_read(struct file *file, char __user *buf, size_t len, loff_t *pos)
{
	down(&mail);
	return 0;
}

static const struct file_operations tape_fops = {
	.owner = THIS_MODULE, .read = tape_read, .write = tape_write, .llseek = default_llseek,
};
static const struct file_operations mailbox_fops = {
	.owner = THIS_MODULE, .read = mailbox_read, .write = mailbox_write,
};
static const struct file_operations stuck_fops = { .owner = THIS_MODULE, .read = stuck_read };
static struct miscdevice mailbox = { .minor = MISC_DYNAMIC_MINOR, .name = "mailbox", .fops = &mailbox_fops };
static struct miscdevice stuck = { .minor = MISC_DYNAMIC_MINOR, .name = "stuck", .fops = &stuck_fops };

static int __init gadget_init(void)
{
	sema_init(&mail, 0);
	return register_chrdev(TAPE_MAJOR, "tape", &tape_fops) ?: misc_register(&mailbox) ?: misc_register(&stuck);
}

static void __exit gadget_exit(void)
{
	misc_deregister(&stuck);
	misc_deregister(&mailbox);
	unregister_chrdev(TAPE_MAJOR, "tape");
}

module_init(gadget_init);
module_exit(gadget_exit);
MODULE_DESCRIPTION("Devices to try a shell on");
MODULE_LICENSE("GPL");
