// SPDX-License-Identifier: GPL-2.0
/*
 * /dev/endless: a read-only device that repeats the alphabet and never ends.
 *
 * A device in a class gets a folder in /sys/class, and from devtmpfs its node.
 * Try:
 *
 *	head -n 3 /dev/endless
 *	cat /sys/class/endless/endless/dev
 *	cat /sys/class/endless/endless/served
 *	echo no > /dev/endless
 */
#include <linux/atomic.h>
#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/uaccess.h>

static const char line[] = "abcdefghijklmnopqrstuvwxyz\n";
#define LINE_LENGTH	(sizeof(line) - 1)

static dev_t endless_dev;
static struct cdev endless_cdev;
static atomic64_t served;

/* Root may open any node, whatever its mode, so the driver has to refuse. */
static int endless_open(struct inode *inode, struct file *file)
{
	if (file->f_mode & FMODE_WRITE)
		return -EACCES;
	return nonseekable_open(inode, file);
}

/*
 * A read may give less than was asked for: here, the rest of one line. Only a
 * result of 0 means the end of the file, and that never comes.
 */
static ssize_t endless_read(struct file *file, char __user *to, size_t count,
			    loff_t *pos)
{
	size_t start = *pos % LINE_LENGTH;

	count = min(count, LINE_LENGTH - start);
	if (copy_to_user(to, line + start, count))
		return -EFAULT;

	*pos += count;
	atomic64_add(count, &served);
	return count;
}

static const struct file_operations endless_fops = {
	.owner	= THIS_MODULE,
	.open	= endless_open,
	.read	= endless_read,
};

static ssize_t served_show(struct device *dev, struct device_attribute *attr,
			   char *buf)
{
	return sysfs_emit(buf, "%lld\n", atomic64_read(&served));
}
static DEVICE_ATTR_RO(served);

static struct attribute *endless_attrs[] = {
	&dev_attr_served.attr,
	NULL,
};
ATTRIBUTE_GROUPS(endless);

/* class_create() would do too, but its arguments changed in Linux 6.4. */
static struct class endless_class = {
	.name		= "endless",
	.dev_groups	= endless_groups,
};

static int __init endless_init(void)
{
	struct device *dev;
	int err;

	err = alloc_chrdev_region(&endless_dev, 0, 1, "endless");
	if (err)
		return err;

	cdev_init(&endless_cdev, &endless_fops);
	endless_cdev.owner = THIS_MODULE;
	err = cdev_add(&endless_cdev, endless_dev, 1);
	if (err)
		goto unregister_region;

	err = class_register(&endless_class);
	if (err)
		goto delete_cdev;

	dev = device_create(&endless_class, NULL, endless_dev, NULL, "endless");
	if (IS_ERR(dev)) {
		err = PTR_ERR(dev);
		goto unregister_class;
	}
	return 0;

unregister_class:
	class_unregister(&endless_class);
delete_cdev:
	cdev_del(&endless_cdev);
unregister_region:
	unregister_chrdev_region(endless_dev, 1);
	return err;
}

static void __exit endless_exit(void)
{
	device_destroy(&endless_class, endless_dev);
	class_unregister(&endless_class);
	cdev_del(&endless_cdev);
	unregister_chrdev_region(endless_dev, 1);
}

module_init(endless_init);
module_exit(endless_exit);

MODULE_DESCRIPTION("An endless read-only device with a class");
MODULE_LICENSE("GPL");
