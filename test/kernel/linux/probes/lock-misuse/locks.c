// SPDX-License-Identifier: GPL-2.0
/* Right and wrong uses of locks. A line that must be reported names its scenario in a comment. */
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/interrupt.h>
#include <linux/rwsem.h>
#include <linux/semaphore.h>
#include <linux/slab.h>
#include <linux/timer.h>
#include <linux/workqueue.h>
#include "scenario.h"

#define SEMAPHORE(name, count) struct semaphore name = __SEMAPHORE_INITIALIZER(name, count)
#define NEST(outer, inner) \
	({ mutex_lock(outer); mutex_lock(inner); mutex_unlock(inner); mutex_unlock(outer); })
#define NEST_READS(outer, inner) \
	({ down_read(outer); down_read(inner); up_read(inner); up_read(outer); })
#define TOUCH(lock) ({ spin_lock(lock); spin_unlock(lock); })

/* Orders */

static DEFINE_MUTEX(left);
static DEFINE_MUTEX(right);

SCENARIO(forward)
{
	mutex_lock(&left);
	mutex_lock(&right);
	mutex_unlock(&right);
	mutex_unlock(&left);
}

SCENARIO(backward)
{
	mutex_lock(&right);
	mutex_lock(&left); /* backward */
	mutex_unlock(&left);
	mutex_unlock(&right);
}

SCENARIO(three_locks)
{
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);
	static DEFINE_MUTEX(c);

	NEST(&a, &b);
	NEST(&b, &c);
	NEST(&c, &a); /* three_locks */
}

SCENARIO(spinlocks)
{
	static DEFINE_SPINLOCK(a);
	static DEFINE_SPINLOCK(b);

	spin_lock(&a);
	TOUCH(&b);
	spin_unlock(&a);
	spin_lock(&b);
	TOUCH(&a); /* spinlocks */
	spin_unlock(&b);
}

SCENARIO(trylock)
{
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);

	NEST(&a, &b);
	mutex_lock(&b);
	if (mutex_trylock(&a))
		mutex_unlock(&a);
	mutex_unlock(&b);
}

SCENARIO(held_by_trylock)
{
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);

	NEST(&a, &b);
	if (!mutex_trylock(&b))
		return;
	if (!mutex_lock_interruptible(&a)) /* held_by_trylock */
		mutex_unlock(&a);
	mutex_unlock(&b);
}

SCENARIO(outer_lock)
{
	static DEFINE_MUTEX(outer);
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);

	mutex_lock(&outer);
	NEST(&a, &b);
	NEST(&b, &a);
	mutex_unlock(&outer);
}

SCENARIO(outer_read_lock)
{
	static DECLARE_RWSEM(outer);
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);

	down_read(&outer);
	NEST(&a, &b);
	NEST(&b, &a); /* outer_read_lock */
	up_read(&outer);
}

SCENARIO(readers_only)
{
	static DECLARE_RWSEM(a);
	static DECLARE_RWSEM(b);

	NEST_READS(&a, &b);
	NEST_READS(&b, &a);
}

SCENARIO(second_read)
{
	static DECLARE_RWSEM(table);

	NEST_READS(&table, &table); /* second_read */
}

SCENARIO(semaphore_as_lock)
{
	static SEMAPHORE(turn, 1);
	static DEFINE_MUTEX(a);

	down(&turn);
	mutex_lock(&a);
	mutex_unlock(&a);
	up(&turn);
	mutex_lock(&a);
	down(&turn); /* semaphore_as_lock */
	up(&turn);
	mutex_unlock(&a);
}

static SEMAPHORE(spaces, 4);
static SEMAPHORE(items, 0);
static DEFINE_MUTEX(producers);

static noinline void produce(void)
{
	mutex_lock(&producers);
	down(&spaces);
	mutex_unlock(&producers);
	up(&items);
}

static noinline void consume(void)
{
	down(&items);
	up(&spaces);
}

SCENARIO(semaphore_as_signal)
{
	produce();
	mutex_lock(&producers);
	mutex_unlock(&producers);
	consume();
	produce();
	produce();
	consume();
	consume();
}

struct client {
	struct mutex lock;
	struct semaphore turn;
};

static noinline struct client *new_client(void)
{
	struct client *client = kzalloc(sizeof(*client), GFP_KERNEL);

	mutex_init(&client->lock);
	sema_init(&client->turn, 1);
	return client;
}

/* Each use has a class of locks of its own. */
#define NEW_MUTEX() ({ struct mutex *made = kmalloc(sizeof(*made), GFP_KERNEL); mutex_init(made); made; })

static noinline struct mutex *new_account(void)
{
	return NEW_MUTEX();
}

/* Every client has its own lock, so that keeps no two of them apart. */
SCENARIO(client_as_outer_lock)
{
	static DEFINE_MUTEX(a);
	static DEFINE_MUTEX(b);
	struct mutex *one = new_account(), *other = new_account();

	mutex_lock(one);
	NEST(&a, &b);
	mutex_unlock(one);
	mutex_lock(other);
	NEST(&b, &a); /* client_as_outer_lock */
	mutex_unlock(other);
	kfree(one);
	kfree(other);
}

static DEFINE_MUTEX(registry);

SCENARIO(client_first)
{
	struct client *client = new_client();

	NEST(&client->lock, &registry);
	kfree(client);
}

SCENARIO(client_last)
{
	struct client *client = new_client();

	NEST(&registry, &client->lock); /* client_last */
	kfree(client);
}

SCENARIO(reused_memory)
{
	static DEFINE_MUTEX(a);
	struct mutex *lock = NEW_MUTEX();
	struct semaphore *turn;

	NEST(lock, &a);
	kfree(lock);
	lock = NEW_MUTEX();
	NEST(&a, lock);
	kfree(lock);

	turn = kmalloc(sizeof(*turn), GFP_KERNEL);
	sema_init(turn, 1);
	down(turn);
	mutex_lock(&a);
	mutex_unlock(&a);
	up(turn);
	kfree(turn);
	turn = kmalloc(sizeof(*turn), GFP_KERNEL);
	sema_init(turn, 1);
	mutex_lock(&a);
	down(turn);
	up(turn);
	mutex_unlock(&a);
	kfree(turn);
}

static void lock_both(struct mutex *first, struct mutex *second)
{
	mutex_lock(first);
	mutex_lock_nested(second, SINGLE_DEPTH_NESTING); /* pair_both_ways */
	mutex_unlock(second);
	mutex_unlock(first);
}

SCENARIO(pair_by_address)
{
	struct mutex *a = new_account(), *b = new_account(), *c = new_account();

	lock_both(min(a, b), max(a, b));
	lock_both(min(c, b), max(c, b));
	lock_both(min(c, a), max(c, a));
	kfree(a);
	kfree(b);
	kfree(c);
}

SCENARIO(pair_both_ways)
{
	struct mutex *a = new_account(), *b = new_account();

	lock_both(a, b);
	lock_both(b, a);
	kfree(a);
	kfree(b);
}

static noinline struct mutex *new_tree_lock(void)
{
	struct mutex *lock = kzalloc(2 * sizeof(*lock), GFP_KERNEL);

	mutex_init(lock);
	return lock;
}

SCENARIO(nested_annotation)
{
	static DEFINE_MUTEX(between);
	struct mutex *parent = new_tree_lock(), *child = new_tree_lock();

	NEST(parent, &between);
	mutex_lock(&between);
	mutex_lock_nested(child, SINGLE_DEPTH_NESTING);
	mutex_unlock(child);
	mutex_unlock(&between);
	kfree(parent);
	kfree(child);
}

/* What spin_unlock() compiles to on a kernel without debug options. */
static void unlock_inline(spinlock_t *lock)
{
	spin_release(&lock->dep_map, _RET_IP_);
	lock->rlock.owner = SPINLOCK_OWNER_INIT;
	lock->rlock.owner_cpu = -1;
	arch_spin_unlock(&lock->rlock.raw_lock);
	preempt_enable();
}

SCENARIO(inlined_unlock)
{
	static DEFINE_SPINLOCK(a);
	static DEFINE_SPINLOCK(b);

	spin_lock(&a);
	unlock_inline(&a);
	spin_lock(&b);
	spin_lock(&a);
	unlock_inline(&a);
	unlock_inline(&b);
}

/* Handlers */

static void (*action)(void);
static struct timer_list timer;
static struct hrtimer hrtimer;
static struct tasklet_struct tasklet;
static struct work_struct work;

static void on_timer(struct timer_list *unused) { action(); }
static void on_tasklet(struct tasklet_struct *unused) { action(); }
static void on_work(struct work_struct *unused) { action(); }
static enum hrtimer_restart on_hrtimer(struct hrtimer *unused) { action(); return HRTIMER_NORESTART; }

#define RUN(handler, start) ({ action = handler; start; msleep(20); })
#define IN_TIMER(handler) RUN(handler, mod_timer(&timer, jiffies + 1))
#define IN_HRTIMER(handler) RUN(handler, hrtimer_start(&hrtimer, 1000, HRTIMER_MODE_REL))
#define IN_TASKLET(handler) RUN(handler, tasklet_schedule(&tasklet))
#define IN_WORK(handler) RUN(handler, schedule_work(&work))
/* A spinlock, and a handler that takes it. */
#define SHARED(name) static DEFINE_SPINLOCK(name); static void take_##name(void) { TOUCH(&name); }

SHARED(ticks)
SCENARIO(timer_unmasked)
{
	IN_TIMER(take_ticks);
	TOUCH(&ticks); /* timer_unmasked */
}

SHARED(queue)
SCENARIO(tasklet_comes_later)
{
	TOUCH(&queue); /* tasklet_comes_later */
	IN_TASKLET(take_queue);
}

SHARED(samples)
SCENARIO(hrtimer_masked_too_little)
{
	IN_HRTIMER(take_samples);
	spin_lock_bh(&samples); /* hrtimer_masked_too_little */
	spin_unlock_bh(&samples);
}

SHARED(events) /* timer_against_hrtimer */
SCENARIO(timer_against_hrtimer)
{
	IN_HRTIMER(take_events);
	IN_TIMER(take_events);
}

SHARED(safe)
SCENARIO(unmasked_inner_lock)
{
	static DEFINE_SPINLOCK(inner);

	IN_TIMER(take_safe);
	spin_lock_bh(&safe);
	TOUCH(&inner);
	spin_unlock_bh(&safe);
	TOUCH(&inner); /* unmasked_inner_lock */
}

SHARED(soft)
SHARED(hard)
SCENARIO(masked)
{
	unsigned long flags;

	IN_TIMER(take_soft);
	IN_TASKLET(take_soft);
	IN_HRTIMER(take_hard);
	spin_lock_bh(&soft);
	spin_unlock_bh(&soft);
	local_bh_disable();
	TOUCH(&soft);
	local_bh_enable();
	spin_lock_irqsave(&hard, flags);
	spin_unlock_irqrestore(&hard, flags);
	local_irq_save(flags);
	TOUCH(&hard);
	TOUCH(&soft);
	local_irq_restore(flags);
}

SHARED(line)
SHARED(deferred)
SCENARIO(source_disabled)
{
	static DEFINE_SPINLOCK(inner);

	IN_HRTIMER(take_line);
	TOUCH(&inner);
	disable_irq(NR_IRQS - 1);
	spin_lock(&line);
	TOUCH(&inner);
	spin_unlock(&line);
	enable_irq(NR_IRQS - 1);
	IN_TASKLET(take_deferred);
	tasklet_disable(&tasklet);
	TOUCH(&deferred);
	tasklet_enable(&tasklet);
}

SHARED(resumed)
SCENARIO(source_enabled_again)
{
	IN_TASKLET(take_resumed);
	tasklet_disable(&tasklet);
	tasklet_enable(&tasklet);
	TOUCH(&resumed); /* source_enabled_again */
}

SHARED(jobs)
SCENARIO(work_item)
{
	IN_WORK(take_jobs);
	TOUCH(&jobs);
}

static DEFINE_SPINLOCK(optional);
static DEFINE_RWLOCK(routes);

static void try_and_read(void)
{
	if (spin_trylock(&optional))
		spin_unlock(&optional);
	read_lock(&routes);
	read_unlock(&routes);
}

SCENARIO(handler_never_waits)
{
	IN_TIMER(try_and_read);
	TOUCH(&optional);
	read_lock(&routes);
	read_unlock(&routes);
	write_lock_bh(&routes);
	write_unlock_bh(&routes);
}

/* The handler runs on top of the task that holds the other lock. */
SHARED(on_top)
SCENARIO(interrupted_holder)
{
	static DEFINE_SPINLOCK(below);

	spin_lock(&below);
	action = take_on_top;
	hrtimer_start(&hrtimer, 1000, HRTIMER_MODE_REL_PINNED);
	mdelay(1);
	spin_lock_irq(&on_top);
	spin_unlock_irq(&on_top);
	spin_unlock(&below);
}

static void take_mutex(void)
{
	static DEFINE_MUTEX(sleepy);

	mutex_lock(&sleepy); /* mutex_in_timer */
	mutex_unlock(&sleepy);
}

SCENARIO(mutex_in_timer)
{
	IN_TIMER(take_mutex);
}

SHARED(setup)
SCENARIO(unmasked_in_init_and_exit)
{
	IN_TIMER(take_setup);
}

/* Initialisation */

SCENARIO(zeroed_mutex)
{
	static struct mutex forgotten;

	for (int turn = 0; turn < 3; turn++) {
		mutex_lock(&forgotten); /* zeroed_mutex */
		mutex_unlock(&forgotten);
	}
}

SCENARIO(zeroed_after_reuse)
{
	struct client *client = new_client();

	mutex_lock(&client->lock);
	mutex_unlock(&client->lock);
	kfree(client);
	client = kzalloc(sizeof(*client), GFP_KERNEL);
	mutex_lock(&client->lock); /* zeroed_after_reuse */
	mutex_unlock(&client->lock);
	kfree(client);
}

SCENARIO(zeroed_heap_semaphore)
{
	struct client *client = kzalloc(sizeof(*client), GFP_KERNEL);

	if (!down_trylock(&client->turn)) /* zeroed_heap_semaphore */
		up(&client->turn);
	kfree(client);
}

SCENARIO(zeroed_rwsem)
{
	static struct rw_semaphore forgotten;

	down_read(&forgotten); /* zeroed_rwsem */
	up_read(&forgotten);
}

SCENARIO(zeroed_semaphore)
{
	static struct semaphore forgotten;

	if (!down_trylock(&forgotten)) /* zeroed_semaphore */
		up(&forgotten);
}

SCENARIO(zeroed_spinlock)
{
	static spinlock_t forgotten;

	TOUCH(&forgotten); /* zeroed_spinlock */
}

SCENARIO(zeroed_rwlock)
{
	static rwlock_t forgotten;

	read_lock(&forgotten); /* zeroed_rwlock */
	read_unlock(&forgotten);
}

SCENARIO(initialised)
{
	struct rw_semaphore rwsem;
	spinlock_t spinlock;
	rwlock_t rwlock;
	struct client *client = new_client();

	init_rwsem(&rwsem);
	spin_lock_init(&spinlock);
	rwlock_init(&rwlock);
	down(&client->turn);
	down_write(&rwsem);
	write_lock(&rwlock);
	TOUCH(&spinlock);
	write_unlock(&rwlock);
	up_write(&rwsem);
	up(&client->turn);
	kfree(client);
}

static int __init locks_init(void)
{
	TOUCH(&setup);
	timer_setup(&timer, on_timer, 0);
	hrtimer_init(&hrtimer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	hrtimer.function = on_hrtimer;
	tasklet_setup(&tasklet, on_tasklet);
	INIT_WORK(&work, on_work);
	return misc_register(&node);
}

static void __exit locks_exit(void)
{
	misc_deregister(&node);
	del_timer_sync(&timer);
	TOUCH(&setup);
}

module_init(locks_init);
module_exit(locks_exit);
