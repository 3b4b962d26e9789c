// SPDX-License-Identifier: GPL-2.0
/*
 * The smallest module, with an int, a string and an array as parameters.
 *
 * Open it with --param whom=Ada --param times=2 --param numbers=3,4,5 and try:
 *
 *	dmesg
 *	cat /sys/module/hello/parameters/numbers
 *	echo Grace > /sys/module/hello/parameters/whom
 *	rmmod hello
 *	dmesg
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/moduleparam.h>
#include <linux/printk.h>
#include <linux/string.h>

#define MAX_TIMES	10

/* The last argument is the mode of the file in /sys/module/hello/parameters. */
static int times = 1;
module_param(times, int, 0444);
MODULE_PARM_DESC(times, "How often to greet, from 0 to 10");

static char *whom = "world";
module_param(whom, charp, 0644);
MODULE_PARM_DESC(whom, "Whom to greet");

/* The kernel sets count to how many were given. */
static int numbers[4];
static unsigned int count;
module_param_array(numbers, int, &count, 0444);
MODULE_PARM_DESC(numbers, "Up to four numbers to add, with commas between them");

static void greet(const char *greeting)
{
	/* A write to the file frees the old string, so keep writers out. */
	kernel_param_lock(THIS_MODULE);
	/* A name that came from echo ends in a newline. */
	pr_info("%s, %.*s\n", greeting, (int)strcspn(whom, "\n"), whom);
	kernel_param_unlock(THIS_MODULE);
}

static int __init hello_init(void)
{
	long sum = 0;
	int i;

	/* The kernel has checked each value's type. Its range is up to us. */
	if (times < 0 || times > MAX_TIMES) {
		pr_err("times must be from 0 to %d\n", MAX_TIMES);
		return -EINVAL;
	}

	for (i = 0; i < times; i++)
		greet("Hello");

	for (i = 0; i < count; i++)
		sum += numbers[i];
	if (count)
		pr_info("the numbers add up to %ld\n", sum);
	return 0;
}

static void __exit hello_exit(void)
{
	greet("Goodbye");
}

module_init(hello_init);
module_exit(hello_exit);

MODULE_DESCRIPTION("A greeting with module parameters");
MODULE_LICENSE("GPL");
