// SPDX-License-Identifier: GPL-2.0
/* Its init function makes the kernel complain in the way that "fault" names. */
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/refcount.h>
#include <linux/slab.h>

static char *fault = "";
module_param(fault, charp, 0);
static char *where = "";
module_param(where, charp, 0);

#define IS(name) (!strcmp(fault, name))

struct thing {
	long first[4];
	struct mutex lock;
	struct list_head node;
};

/* The compiler must not know what these hold. */
static struct thing *volatile thing;
static struct list_head *volatile nowhere;
static void (*volatile function)(void);
static spinlock_t never_initialised;
static refcount_t count = REFCOUNT_INIT(0);
static LIST_HEAD(things);

static int __init complaints_init(void)
{
	struct list_head node;
	struct class *class;
	int i;

	if (IS("open"))
		return filp_open("/no/such", O_RDONLY, 0)->f_mode;
	thing = ERR_PTR(IS("deferred") ? -EPROBE_DEFER : -ENOMEM);
	if (IS("deferred") || IS("no-memory"))
		return thing->first[2];
	if (IS("null-member")) {
		thing = NULL;
		return thing->first[2];
	}
	if (IS("container"))
		return list_entry(nowhere, struct thing, node)->first[0];
	if (IS("jump")) {
		function = ERR_PTR(-EINVAL);
		function();
	}
	if (IS("lock")) {
		thing = ERR_PTR(-ENODEV);
		mutex_lock(&thing->lock);
	}
	if (IS("class")) {
		class = class_create("toy");
		class_destroy(class);
		device_destroy(class, 0);
	}
	if (IS("refcount"))
		refcount_inc(&count);
	if (IS("list")) {
		list_add(&node, &things);
		list_del(&node);
		list_del(&node);
	}
	if (IS("spinlock")) {
		pr_err("BUG: only the driver says so\n");
		spin_lock(&never_initialised);
		spin_unlock(&never_initialised);
	}
	for (i = 0; IS("repeat") && i < 3; i++)
		WARN(1, "round %d", i);
	if (IS("log")) {
		pr_debug("debug line\n");
		pr_info("no newline");
	}
	if (IS("defer-init")) {
		WARN_ON(1);
		return -EPROBE_DEFER;
	}
	return IS("positive") ? 7 : 0;
}
module_init(complaints_init);

MODULE_DESCRIPTION("Makes the kernel complain");
MODULE_LICENSE("GPL");
