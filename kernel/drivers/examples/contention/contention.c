// SPDX-License-Identifier: GPL-2.0
/*
 * Four kernel threads wake together, 25 times a second, and all want the same
 * spinlock, mutex and rwsem. Watch them in the lock pane. Beside those are the
 * ways to share data in which a reader takes no lock: RCU, a seqlock and
 * per-CPU counters. Try:
 *
 *	cat /proc/contention
 *	ps
 *	echo 0 > /sys/module/contention/parameters/writers
 *
 * With no writers, nobody waits for the rwsem any more.
 */
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/proc_fs.h>
#include <linux/rcupdate.h>
#include <linux/rwsem.h>
#include <linux/seq_file.h>
#include <linux/seqlock.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#define THREADS		4
#define PERIOD		(HZ / 25)

static unsigned int writers = 1;
module_param(writers, uint, 0644);
MODULE_PARM_DESC(writers, "How many of the threads take the rwsem for writing");

static DEFINE_SPINLOCK(busy_lock);
static DEFINE_MUTEX(sleepy_lock);
static DECLARE_RWSEM(table_lock);

/* RCU: a writer replaces the whole record. Writers hold sleepy_lock. */
struct turn {
	long thread;
	struct rcu_head rcu;
};

static struct turn __rcu *last_turn;

/* A seqlock: a reader tries again if a writer came between its two reads. */
static DEFINE_SEQLOCK(pair_lock);
static unsigned long pair[2];

/* Each CPU counts in its own copy, so there is nothing to contend for. */
static DEFINE_PER_CPU(unsigned long, rounds);

static DECLARE_COMPLETION(first_round);
static struct task_struct *threads[THREADS];

static void publish_turn(long thread)
{
	struct turn *old, *new = kmalloc(sizeof(*new), GFP_KERNEL);

	if (!new)
		return;
	new->thread = thread;
	old = rcu_replace_pointer(last_turn, new, lockdep_is_held(&sleepy_lock));
	/* It is freed once every reader that could have seen it has finished. */
	if (old)
		kfree_rcu(old, rcu);
}

static void run_round(long thread)
{
	/* Its waiters keep their CPUs, so its holder must not sleep. */
	spin_lock(&busy_lock);
	udelay(100);
	spin_unlock(&busy_lock);

	/* Its waiters sleep, and so may its holder. */
	mutex_lock(&sleepy_lock);
	usleep_range(3000, 3100);
	publish_turn(thread);
	mutex_unlock(&sleepy_lock);

	/* Readers share it, and wait only for a writer. */
	if (thread < READ_ONCE(writers)) {
		down_write(&table_lock);
		usleep_range(5000, 5100);
		up_write(&table_lock);
	} else {
		down_read(&table_lock);
		usleep_range(5000, 5100);
		up_read(&table_lock);
	}

	write_seqlock(&pair_lock);
	pair[0]++;
	pair[1]++;
	write_sequnlock(&pair_lock);

	this_cpu_inc(rounds);
}

static int contend(void *data)
{
	bool first = true;

	while (!kthread_should_stop()) {
		run_round((long)data);
		if (first)
			complete(&first_round);
		first = false;
		schedule_timeout_interruptible(PERIOD - jiffies % PERIOD);
	}
	return 0;
}

static int contention_show(struct seq_file *file, void *unused)
{
	unsigned long left, right;
	struct turn *turn;
	unsigned int seq;
	int cpu;

	rcu_read_lock();
	turn = rcu_dereference(last_turn);
	if (turn)
		seq_printf(file, "last turn: thread %ld\n", turn->thread);
	rcu_read_unlock();

	do {
		seq = read_seqbegin(&pair_lock);
		left = pair[0];
		right = pair[1];
	} while (read_seqretry(&pair_lock, seq));
	seq_printf(file, "pair: %lu %lu\n", left, right);

	for_each_possible_cpu(cpu)
		seq_printf(file, "cpu %d: %lu rounds\n", cpu, per_cpu(rounds, cpu));
	return 0;
}

/* The caller has made sure that there is no reader of last_turn. */
static void stop_threads(int count)
{
	while (count--)
		kthread_stop(threads[count]);
	kfree(rcu_access_pointer(last_turn));
}

static int __init contention_init(void)
{
	long started;
	int err, i;

	for (started = 0; started < THREADS; started++) {
		threads[started] = kthread_run(contend, (void *)started,
					       "contend/%ld", started);
		err = PTR_ERR_OR_ZERO(threads[started]);
		if (err)
			goto stop;
	}

	/* A completion counts: each complete() lets one wait through. */
	for (i = 0; i < THREADS; i++)
		wait_for_completion(&first_round);

	if (!proc_create_single("contention", 0444, NULL, contention_show)) {
		err = -ENOMEM;
		goto stop;
	}
	return 0;

stop:
	stop_threads(started);
	return err;
}

static void __exit contention_exit(void)
{
	remove_proc_entry("contention", NULL);
	stop_threads(THREADS);
}

module_init(contention_init);
module_exit(contention_exit);

MODULE_DESCRIPTION("Kernel threads that contend for locks");
MODULE_LICENSE("GPL");
