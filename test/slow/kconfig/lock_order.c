// SPDX-License-Identifier: GPL-2.0
/* Takes two locks in both orders. In one task that never deadlocks, but lockdep sees that it could. */
#include <linux/module.h>
#include <linux/mutex.h>

static DEFINE_MUTEX(apples);
static DEFINE_MUTEX(pears);

static int __init lock_order_init(void)
{
	mutex_lock(&apples);
	mutex_lock(&pears);
	mutex_unlock(&pears);
	mutex_unlock(&apples);

	mutex_lock(&pears);
	mutex_lock(&apples); /* the wrong order */
	mutex_unlock(&apples);
	mutex_unlock(&pears);
	return 0;
}
module_init(lock_order_init);

MODULE_DESCRIPTION("Two locks in both orders");
MODULE_LICENSE("GPL");
