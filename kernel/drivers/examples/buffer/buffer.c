// SPDX-License-Identifier: GPL-2.0
/*
 * A character device that keeps what is written to it, like a small file: with
 * llseek, ioctl and mmap, and a semaphore to let one process in at a time.
 *
 * It has no class, so nothing makes its node for you. Try:
 *
 *	cat /proc/devices
 *	mknod /dev/buffer c 60 0
 *	echo hello > /dev/buffer
 *	echo again >> /dev/buffer
 *	cat /dev/buffer
 *
 * For ioctl and mmap, "make shout", pass --copy shout, and run /shout.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cdev.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/semaphore.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "buffer.h"

/* Majors 60 to 63 are set aside for local and experimental use. */
#define BUFFER_DEV	MKDEV(60, 0)

static struct cdev buffer_cdev;

/* Protects length and data, except from those who have mapped the data. */
static struct semaphore buffer_sem;
static size_t length;
static char *data;

static int buffer_clear(void)
{
	if (down_interruptible(&buffer_sem))
		return -ERESTARTSYS;
	memset(data, 0, BUFFER_CAPACITY);
	length = 0;
	up(&buffer_sem);
	return 0;
}

/* The kernel leaves O_TRUNC and O_APPEND, the shell's > and >>, to a device. */
static int buffer_open(struct inode *inode, struct file *file)
{
	if ((file->f_mode & FMODE_WRITE) && (file->f_flags & O_TRUNC))
		return buffer_clear();
	return 0;
}

static ssize_t buffer_read(struct file *file, char __user *to, size_t count,
			   loff_t *pos)
{
	ssize_t ret;

	if (down_interruptible(&buffer_sem))
		return -ERESTARTSYS;
	ret = simple_read_from_buffer(to, count, pos, data, length);
	up(&buffer_sem);
	return ret;
}

static ssize_t buffer_write(struct file *file, const char __user *from,
			    size_t count, loff_t *pos)
{
	ssize_t ret = -ENOSPC;

	if (down_interruptible(&buffer_sem))
		return -ERESTARTSYS;
	if (file->f_flags & O_APPEND)
		*pos = length;
	if (*pos < BUFFER_CAPACITY)
		ret = simple_write_to_buffer(data, BUFFER_CAPACITY, pos, from,
					     count);
	if (ret > 0 && *pos > length)
		length = *pos;
	up(&buffer_sem);
	return ret;
}

static loff_t buffer_llseek(struct file *file, loff_t offset, int whence)
{
	loff_t ret;

	if (down_interruptible(&buffer_sem))
		return -ERESTARTSYS;
	/* SEEK_END counts from length, and no seek goes past the capacity. */
	ret = generic_file_llseek_size(file, offset, whence, BUFFER_CAPACITY,
				       length);
	up(&buffer_sem);
	return ret;
}

static long buffer_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	u32 value;

	switch (cmd) {
	case BUFFER_CLEAR:
		return file->f_mode & FMODE_WRITE ? buffer_clear() : -EBADF;
	case BUFFER_GET_LENGTH:
		if (down_interruptible(&buffer_sem))
			return -ERESTARTSYS;
		value = length;
		up(&buffer_sem);
		return put_user(value, (u32 __user *)arg);
	default:
		return -ENOTTY;
	}
}

/* A mapping holds its file open, and so the module loaded: data outlives it. */
static int buffer_mmap(struct file *file, struct vm_area_struct *vma)
{
	return remap_vmalloc_range(vma, data, vma->vm_pgoff);
}

static const struct file_operations buffer_fops = {
	.owner		= THIS_MODULE,
	.open		= buffer_open,
	.read		= buffer_read,
	.write		= buffer_write,
	.llseek		= buffer_llseek,
	.unlocked_ioctl	= buffer_ioctl,
	.mmap		= buffer_mmap,
};

static int __init buffer_init(void)
{
	int err;

	sema_init(&buffer_sem, 1);

	/* Whole pages, zeroed, and marked as fit to map into a process. */
	data = vmalloc_user(BUFFER_CAPACITY);
	if (!data)
		return -ENOMEM;

	err = register_chrdev_region(BUFFER_DEV, 1, "buffer");
	if (err)
		goto free_data;

	/* The device can be opened from here on, so this comes last. */
	cdev_init(&buffer_cdev, &buffer_fops);
	buffer_cdev.owner = THIS_MODULE;
	err = cdev_add(&buffer_cdev, BUFFER_DEV, 1);
	if (err)
		goto unregister_region;

	pr_info("now run: mknod /dev/buffer c %d 0\n", MAJOR(BUFFER_DEV));
	return 0;

unregister_region:
	unregister_chrdev_region(BUFFER_DEV, 1);
free_data:
	vfree(data);
	return err;
}

static void __exit buffer_exit(void)
{
	cdev_del(&buffer_cdev);
	unregister_chrdev_region(BUFFER_DEV, 1);
	vfree(data);
}

module_init(buffer_init);
module_exit(buffer_exit);

MODULE_DESCRIPTION("A buffer with llseek, ioctl and mmap");
MODULE_LICENSE("GPL");
