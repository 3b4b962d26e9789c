// SPDX-License-Identifier: GPL-2.0
/* The twin of probe.ts: parameters, the other two ways to register, and formats. */
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

static int count = 1;
static bool loud;
static char *label = "none";
static int result;
module_param(count, int, 0644);
module_param(loud, bool, 0444);
module_param(label, charp, 0444);
module_param(result, int, 0);

static int major;
static struct class *probe_class;

static ssize_t probe_read(struct file *file, char __user *buf, size_t len, loff_t *pos)
{
	char text[128];
	int n = scnprintf(text, sizeof(text), "%d|%5d|%-5d|%05d|%+d|%u|%#x|%X|%o|%c|%6s|%.2s|%%\n",
			  count, count, count, count, count, count, count, count, count, 'A', label, label);

	return simple_read_from_buffer(buf, len, pos, text, n);
}

static const struct file_operations probe_fops = { .owner = THIS_MODULE, .read = probe_read };
static struct miscdevice probe_misc = {
	.minor = MISC_DYNAMIC_MINOR, .name = "probe", .fops = &probe_fops, .mode = 0666,
};

static int __init probe_init(void)
{
	if (result)
		return result;
	major = register_chrdev(0, "probe", &probe_fops);
	probe_class = class_create("probe");
	device_create(probe_class, NULL, MKDEV(major, 7), NULL, "probe%d", 7);
	device_create(probe_class, NULL, MKDEV(major, 300), NULL, "unconnected");
	pr_info("probe: again %d %d\n", register_chrdev(major, "again", &probe_fops),
		(int)PTR_ERR(class_create("probe")));
	return misc_register(&probe_misc);
}

static void __exit probe_exit(void)
{
	misc_deregister(&probe_misc);
	device_destroy(probe_class, MKDEV(major, 300));
	device_destroy(probe_class, MKDEV(major, 7));
	class_destroy(probe_class);
	unregister_chrdev(major, "probe");
}

module_init(probe_init);
module_exit(probe_exit);
MODULE_DESCRIPTION("Probes the kernel's interfaces");
MODULE_LICENSE("GPL");
