/* SPDX-License-Identifier: GPL-2.0 */
/* Writing a name to /dev/scenario runs the function that SCENARIO() has defined under it. */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

struct scenario {
	const char *name;
	void (*run)(void);
};

#define SCENARIO(name) static void name(void)
/* The test lists the scenarios of a source here, as it copies that. */
static const struct scenario *scenarios(void);

static ssize_t scenario_write(struct file *file, const char __user *from, size_t count, loff_t *at)
{
	const struct scenario *each;
	char name[40] = "";

	if (count >= sizeof(name) || copy_from_user(name, from, count))
		return -EINVAL;
	for (each = scenarios(); each->name; each++) {
		if (!strcmp(each->name, name)) {
			each->run();
			return count;
		}
	}
	return -ENOENT;
}

static const struct file_operations ops = { .owner = THIS_MODULE, .write = scenario_write };
static struct miscdevice node = { .minor = MISC_DYNAMIC_MINOR, .name = "scenario", .fops = &ops };

MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("Right and wrong uses of locks");
