// SPDX-License-Identifier: GPL-2.0
/* Right and wrong reads under RCU. A line that must be reported names its scenario in a comment. */
#include <linux/delay.h>
#include <linux/hashtable.h>
#include <linux/notifier.h>
#include <linux/rculist.h>
#include <linux/sched/signal.h>
#include <linux/srcu.h>
#include "scenario.h"

/* With this option for_each_thread() names the lock, which the kernel does not export. */
#ifdef CONFIG_PROVE_RCU_LIST
DEFINE_RWLOCK(tasklist_lock);
#endif

struct item {
	struct list_head link;
	struct hlist_node hashed;
};

static struct item only;
static struct item __rcu *newest;
static LIST_HEAD(items);
static DEFINE_HASHTABLE(table, 2);
static DEFINE_MUTEX(updater);
static DEFINE_SPINLOCK(spinlock);
DEFINE_STATIC_SRCU(sleepable);

static struct task_struct *task;
static struct item *item;
static volatile int seen;

/* This reads in every way, and is right only where its caller protects it. */
static noinline void read_all(void)
{
	struct task_struct *process, *thread;
	struct item *each;

	for_each_process_thread(process, thread)
		seen++;
	list_for_each_entry_rcu(each, &items, link)
		seen++;
	seen += !!rcu_dereference(newest);
}

SCENARIO(processes)
{
	for_each_process(task) /* processes */
		seen++;
}

SCENARIO(threads)
{
	for_each_thread(current, task) /* threads */
		seen++;
}

SCENARIO(next_threads)
{
	task = current;
	while_each_thread(current, task) /* next_threads */
		seen++;
}

SCENARIO(tasks_as_plain_list)
{
	list_for_each_entry(task, &init_task.tasks, tasks) /* tasks_as_plain_list */
		seen++;
}

SCENARIO(tasks_under_mutex)
{
	mutex_lock(&updater);
	for_each_process(task) /* tasks_under_mutex */
		seen++;
	mutex_unlock(&updater);
}

SCENARIO(after_unlock)
{
	rcu_read_lock();
	spin_lock(&spinlock);
	spin_unlock(&spinlock);
	rcu_read_unlock();
	list_for_each_entry_rcu(item, &items, link) /* after_unlock */
		seen++;
}

SCENARIO(hash_table)
{
	hash_for_each_possible_rcu(table, item, hashed, 1) /* hash_table */
		seen++;
}

SCENARIO(pointer)
{
	item = rcu_dereference(newest); /* pointer */
}

SCENARIO(read_locks)
{
	rcu_read_lock();
	rcu_read_lock();
	rcu_read_unlock();
	spin_lock(&spinlock);
	spin_unlock(&spinlock);
	read_all();
	rcu_read_unlock();
}

SCENARIO(atomic_sections)
{
	unsigned long flags;

	rcu_read_lock_bh();
	read_all();
	rcu_read_unlock_bh();
	rcu_read_lock_sched();
	read_all();
	rcu_read_unlock_sched();
	preempt_disable();
	read_all();
	preempt_enable();
	local_irq_save(flags);
	read_all();
	local_irq_restore(flags);
	spin_lock(&spinlock);
	read_all();
	spin_unlock(&spinlock);
	task_lock(current);
	read_all();
	task_unlock(current);
}

static void on_grace_period(struct rcu_head *head)
{
	read_all();
}

SCENARIO(callback)
{
	static struct rcu_head head;

	call_rcu(&head, on_grace_period);
	rcu_barrier();
}

static int on_event(struct notifier_block *block, unsigned long event, void *data)
{
	read_all();
	return NOTIFY_OK;
}

SCENARIO(locked_by_the_kernel)
{
	static ATOMIC_NOTIFIER_HEAD(chain);
	static struct notifier_block block = { .notifier_call = on_event };

	atomic_notifier_chain_register(&chain, &block);
	atomic_notifier_call_chain(&chain, 0, NULL);
	atomic_notifier_chain_unregister(&chain, &block);
}

SCENARIO(updaters_lock)
{
	mutex_lock(&updater);
	list_for_each_entry_rcu(item, &items, link)
		seen++;
	item = rcu_dereference(newest);
	mutex_unlock(&updater);
}

SCENARIO(stated_conditions)
{
	list_for_each_entry_rcu(item, &items, link, true)
		seen++;
	hash_for_each_possible_rcu(table, item, hashed, 1, true)
		seen++;
	item = rcu_dereference_check(newest, true);
	item = rcu_dereference_protected(newest, true);
	item = rcu_dereference_raw(newest);
	list_for_each_entry(item, &items, link)
		seen++;
}

SCENARIO(sleepable_rcu)
{
	int index = srcu_read_lock(&sleepable);

	list_for_each_entry_rcu(item, &items, link)
		seen++;
	item = srcu_dereference(newest, &sleepable);
	srcu_read_unlock(&sleepable, index);
}

static int __init reads_init(void)
{
	list_add_rcu(&only.link, &items);
	hash_add_rcu(table, &only.hashed, 1);
	rcu_assign_pointer(newest, &only);
	return misc_register(&node);
}

static void __exit reads_exit(void)
{
	misc_deregister(&node);
	item = rcu_dereference(newest);
}

module_init(reads_init);
module_exit(reads_exit);
