// SPDX-License-Identifier: GPL-2.0
/*
 * A write to /dev/bugs commits the bug that the parameter "bug" names.
 * Tests find lines by the comments that start with "@".
 */
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/interrupt.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/rculist.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

static char *bug = "";
module_param(bug, charp, 0);

#define IS(name) (!strcmp(bug, name))

struct record {
	char name[8];
	long after;
};

struct job {
	struct delayed_work work;
	struct timer_list timer;
};

struct item {
	struct list_head node;
	int value;
};

/* The compiler must not know these values. */
static volatile int eight = 8;
static volatile long sum;
static const char *volatile long_text = "twenty letters long.";
static char global[8];
static DEFINE_SPINLOCK(shared);
static DEFINE_SPINLOCK(other);
static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);
static DEFINE_MUTEX(third);
static DECLARE_RWSEM(table);
static LIST_HEAD(items);

/* Hides where a pointer comes from, and so the size of its object. */
static void *hidden(void *pointer)
{
	OPTIMIZER_HIDE_VAR(pointer);
	return pointer;
}

static char *heap(size_t size)
{
	return hidden(kzalloc(size, GFP_KERNEL));
}

static noinline void overrun_the_stack(void)
{
	char local[8] = "", spare[64] = "";
	char *to = hidden(local);

	barrier_data(spare);
	if (IS("stack-read"))
		sum = to[eight]; /* @stack-read */
	if (IS("stack-write"))
		to[eight] = 0; /* @stack-write */
	if (IS("stack-underflow"))
		sum = to[7 - eight]; /* @stack-underflow */
	if (IS("stack-index"))
		sum = local[eight]; /* @stack-index */
	barrier_data(local);
}

static noinline void overrun(char __user *user)
{
	char *block = heap(13), *to = hidden(global);
	struct record *record = kzalloc(sizeof(*record), GFP_KERNEL);

	if (IS("heap-write"))
		block[eight + 5] = 1; /* @heap-write */
	if (IS("redzone"))
		block[7 - eight] = 1; /* @redzone */
	if (IS("heap-straddle"))
		sum = *(long *)(block + eight); /* @heap-straddle */
	if (IS("heap-underflow"))
		sum = block[7 - eight]; /* @heap-underflow */
	if (IS("global-write"))
		to[eight] = 1; /* @global-write */
	if (IS("member-index"))
		record->name[eight] = 1; /* @member-index */
	if (IS("member-memcpy"))
		memcpy(record->name, long_text, eight + 4); /* @member-memcpy */
	if (IS("sprintf"))
		sprintf(block, "%d %d %d", 1000 * eight, 1000 * eight, 1000 * eight); /* @sprintf */
	if (IS("snprintf"))
		snprintf(block, 2 * eight, "%s", long_text); /* @snprintf */
	if (IS("memset"))
		memset(block, 0, 2 * eight); /* @memset */
	if (IS("memcpy-from"))
		memcpy(hidden(record), block, 2 * eight); /* @memcpy-from */
	if (IS("memmove"))
		memmove(block + 1, block, eight + 5); /* @memmove */
	if (IS("fortify"))
		memcpy(global, long_text, 2 * eight); /* @fortify */
	if (IS("unterminated"))
		sum = snprintf(NULL, 0, "%s", (char *)memset(block, 'x', 13)); /* @unterminated */
	if (IS("to-user"))
		sum = copy_to_user(user, block, 2 * eight); /* @to-user */
	if (IS("usercopy"))
		sum = copy_to_user(user, block, 8 * eight); /* @usercopy */
	if (IS("null"))
		sum = ((struct record *)hidden(NULL))->after;
	if (IS("user"))
		sum = *(char __force *)user;
	if (IS("bit"))
		set_bit(16 * eight, (unsigned long *)hidden(record)); /* @bit */
	barrier_data(record);
	kfree(record);
	kfree(block);
}

static noinline void overrun_other_memory(void)
{
	struct kmem_cache *cache;
	char *block;

	if (IS("vmalloc")) {
		block = hidden(vzalloc(100));
		sum = block[13 * eight]; /* @vmalloc */
		vfree(block);
	}
	if (IS("large")) {
		block = heap(20000);
		block[2500 * eight] = 1; /* @large */
		kfree(block);
	}
	if (IS("kstrdup")) {
		block = hidden(kstrdup(long_text, GFP_KERNEL));
		sum = block[eight + 13]; /* @kstrdup */
		kfree(block);
	}
	if (IS("shrunk")) {
		block = hidden(krealloc(heap(30), 20, GFP_KERNEL));
		block[3 * eight] = 1; /* @shrunk */
		kfree(block);
	}
	if (IS("cache")) {
		cache = kmem_cache_create("bugs", 24, 0, 0, NULL);
		block = hidden(kmem_cache_zalloc(cache, GFP_KERNEL));
		sum = block[3 * eight]; /* @cache */
		kmem_cache_free(cache, block);
		kmem_cache_destroy(cache);
	}
}

static noinline void misuse_freed_memory(void)
{
	char *block = heap(200), *moved;
	struct item *item;

	if (IS("invalid-free"))
		kfree(block + eight); /* @invalid-free */
	else if (IS("moved"))
		moved = krealloc(hidden(block), 2000, GFP_KERNEL);
	else
		kfree(hidden(block));
	if (IS("moved")) {
		sum = block[0]; /* @moved */
		kfree(moved);
	}
	if (IS("double-free"))
		kfree(block); /* @double-free */
	if (IS("freed-memcpy"))
		memcpy(global, block, eight); /* @freed-memcpy */
	if (IS("freed-printed"))
		pr_info("%.4s\n", block); /* @freed-printed */
	if (IS("freed-reused")) {
		moved = heap(200);
		block[0] = 1; /* @freed-reused */
		kfree(moved);
	}
	if (IS("freed-page")) {
		block = (char *)get_zeroed_page(GFP_KERNEL);
		free_page((unsigned long)block);
		sum = block[eight]; /* @freed-page */
	}
	if (IS("freed-lock")) {
		struct mutex *lock = (void *)heap(sizeof(*lock));

		mutex_init(lock);
		kfree(hidden(lock));
		sum = mutex_trylock(lock); /* @freed-lock */
	}
	if (IS("freed-in-walk")) {
		item = (void *)heap(200);
		list_add(&item->node, &items);
		list_for_each_entry(item, &items, node) /* @freed-in-walk */
			kfree(hidden(item));
	}
}

static void do_work(struct work_struct *unused)
{
}

static void tick(struct timer_list *unused)
{
	spin_lock(&shared);
	spin_unlock(&shared);
}

static enum hrtimer_restart tick_finely(struct hrtimer *unused)
{
	tick(NULL);
	return HRTIMER_NORESTART;
}

static void run_tasklet(struct tasklet_struct *unused)
{
	tick(NULL);
}

static DEFINE_TIMER(timer, tick);
static DECLARE_TASKLET(tasklet, run_tasklet);
static struct hrtimer fine_timer;

static noinline void free_what_is_pending(void)
{
	struct job *job = (void *)heap(sizeof(*job));

	if (IS("work-freed")) {
		INIT_DELAYED_WORK(&job->work, do_work);
		schedule_delayed_work(&job->work, 600 * HZ);
		kfree(job); /* @work-freed */
	} else if (IS("timer-freed")) {
		timer_setup(&job->timer, tick, 0);
		mod_timer(&job->timer, jiffies + 600 * HZ);
		kfree(job); /* @timer-freed */
	} else {
		kfree(job);
	}
}

static void take_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner); /* @three-locks */
	mutex_unlock(inner);
	mutex_unlock(outer);
}

static noinline void misuse_locks(void)
{
	if (IS("timer-lock"))
		mod_timer(&timer, jiffies + 1);
	if (IS("tasklet-lock"))
		tasklet_schedule(&tasklet);
	if (IS("hrtimer-lock")) {
		hrtimer_init(&fine_timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
		fine_timer.function = tick_finely;
		hrtimer_start(&fine_timer, 1000000, HRTIMER_MODE_REL);
	}
	msleep(50);
	if (IS("timer-lock") || IS("tasklet-lock")) {
		spin_lock(&shared); /* @timer-lock @tasklet-lock */
		spin_unlock(&shared);
	}
	if (IS("hrtimer-lock")) {
		spin_lock_bh(&shared); /* @hrtimer-lock */
		spin_unlock_bh(&shared);
	}
	if (IS("three-locks")) {
		take_both(&first, &second);
		take_both(&second, &third);
		take_both(&third, &first);
	}
	if (IS("spinlock-order")) {
		spin_lock(&shared);
		spin_lock(&other);
		spin_unlock(&other);
		spin_unlock(&shared);
		spin_lock(&other);
		spin_lock(&shared); /* @spinlock-order */
		spin_unlock(&shared);
		spin_unlock(&other);
	}
	if (IS("rwsem-order")) {
		down_write(&table);
		mutex_lock(&first);
		mutex_unlock(&first);
		up_write(&table);
		mutex_lock(&first);
		down_read(&table); /* @rwsem-order */
		up_read(&table);
		mutex_unlock(&first);
	}
	if (IS("read-twice")) {
		down_read(&table);
		down_read(&table); /* @read-twice */
		up_read(&table);
		up_read(&table);
	}
	if (IS("zeroed-lock")) {
		spinlock_t *lock = (void *)heap(sizeof(*lock));

		spin_lock(lock); /* @zeroed-lock */
		spin_unlock(lock);
		kfree(lock);
	}
}

static noinline void walk_without_rcu(void)
{
	static struct item only;
	struct item *item;

	if (IS("rcu-list")) {
		list_add_rcu(&only.node, &items);
		list_for_each_entry_rcu(item, &items, node) /* @rcu-list */
			sum += item->value;
	}
	if (IS("rcu-parent"))
		sum = rcu_dereference(current->real_parent)->pid; /* @rcu-parent */
}

static ssize_t bugs_write(struct file *file, const char __user *from, size_t length, loff_t *at)
{
	overrun_the_stack();
	overrun((char __user *)from);
	overrun_other_memory();
	misuse_freed_memory();
	free_what_is_pending();
	misuse_locks();
	walk_without_rcu();
	return length;
}

static const struct file_operations bugs_fops = { .owner = THIS_MODULE, .write = bugs_write };
static struct miscdevice bugs_device = { MISC_DYNAMIC_MINOR, "bugs", &bugs_fops };

module_misc_device(bugs_device);
MODULE_DESCRIPTION("A driver with a choice of bugs that a debug kernel finds");
MODULE_LICENSE("GPL");
