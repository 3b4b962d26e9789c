// SPDX-License-Identifier: GPL-2.0
/*
 * Writing a case's name to /dev/cases runs it. A comment after a line gives what is reported there.
 * It starts with "also prebuilt" if a module without the compiler's checks must be reported too.
 */
#include <linux/device.h>
#include <linux/kfifo.h>
#include <linux/kthread.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/random.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/uio.h>
#include <linux/vmalloc.h>

/* These keep the compiler from knowing a value, and from dropping a store. */
#define HIDE(value) ({ __auto_type hidden = (value); asm volatile("" : "+r"(hidden)); hidden; })
#define KEEP(pointer) asm volatile("" : : "r"(pointer) : "memory")
#define NEW(size) HIDE((char *)kmalloc(size, GFP_KERNEL))
#define EXPECT(condition) WARN_ON(!(condition))

struct test_case {
	const char *name;
	void (*run)(void);
};

/* 1024 bytes of the writer's. */
static char __user *user;
static long result;

struct record {
	char name[8];
	int counts[4];
	long after;
};

struct padded {
	char tag;
	int value;
};

static const char *const long_text = "a text of thirty-two characters.";
static int marks[8];
static char line[16];
static struct record kept;

static void heap_by_one(void)
{
	char *block = NEW(13);

	block[12] = 1;
	block[13] = 1; /* also prebuilt: Overrun: the driver writes 1 byte at offset 13 of a heap block of 13 bytes, reaching 1 byte past its end */
	kfree(block);
}

static void heap_before(void)
{
	char *block = NEW(HIDE(200));

	block[HIDE(0) - 1] = 0; /* Overrun: the driver writes 1 byte at offset -1 of a heap block of 200 bytes, reaching 1 byte before its start */
	kfree(block);
}

static void heap_loop_spares_neighbours(void)
{
	char *blocks[8];
	int i;

	for (i = 0; i < 8; i++)
		blocks[i] = HIDE((char *)kzalloc(32, GFP_KERNEL));
	for (i = 0; i < 3000; i++)
		WRITE_ONCE(blocks[3][i], 1); /* Overrun: the driver writes 1 byte at offset 32 of a heap block of 32 bytes, reaching 1 byte past its end */
	for (i = 0; i < 8; i++) {
		EXPECT(i == 3 || !memchr_inv(blocks[i], 0, 32));
		kfree(blocks[i]);
	}
}

static void heap_library(void)
{
	char *block = NEW(16);

	result = copy_from_user(block, user, HIDE(600)); /* also prebuilt: Overrun: copy_from_user writes 600 bytes at offset 0 of a heap block of 16 bytes, reaching 584 bytes past its end */
	memset(block, 'a', HIDE(0) - 1L); /* also prebuilt: Overrun: memset writes a negative number of bytes at offset 0 of a heap block of 16 bytes, reaching far past its end */
	result = strlen(block); /* also prebuilt: Overrun: strlen reads past the end of a heap block of 16 bytes, as the string in it has no NUL */
	strcpy(block, HIDE(long_text)); /* also prebuilt: Overrun: strcpy writes 33 bytes at offset 0 of a heap block of 16 bytes, reaching 17 bytes past its end */
	EXPECT(!strcmp(block, "a text of thirt"));
	strcat(block, HIDE(long_text) + 31); /* also prebuilt: Overrun: strcat writes 2 bytes at offset 15 of a heap block of 16 bytes, reaching 1 byte past its end */
	result = sprintf(block, "%500d", 1); /* also prebuilt: Overrun: sprintf writes 501 bytes at offset 0 of a heap block of 16 bytes, reaching 485 bytes past its end */
	result += sprintf(block + result, "%d", 12); /* also prebuilt: Overrun: sprintf writes 3 bytes at offset 500 of a heap block of 16 bytes, reaching 487 bytes past its end */
	scnprintf(block + 8, 16, "%8d", 1); /* also prebuilt: Overrun: scnprintf writes 9 bytes at offset 8 of a heap block of 16 bytes, reaching 1 byte past its end */
	result = strscpy(block, long_text, HIDE(20)); /* also prebuilt: Overrun: strscpy writes 20 bytes at offset 0 of a heap block of 16 bytes, reaching 4 bytes past its end */
	memcpy(line, block + 4, HIDE(14)); /* also prebuilt: Overrun: memcpy reads 14 bytes at offset 4 of a heap block of 16 bytes, reaching 2 bytes past its end */
	kfree(block);
}

static void other_allocators(void)
{
	struct kmem_cache *cache = kmem_cache_create("cases", 24, 0, 0, NULL);
	char *object = kmem_cache_alloc(cache, GFP_KERNEL);
	char *copy = HIDE((char *)memdup_user(user, 64));
	char *text = HIDE(kasprintf(GFP_KERNEL, "%7d", 1));
	char *mapped = HIDE((char *)vmalloc(100));
	char *page = (char *)get_zeroed_page(GFP_KERNEL);
	char *grown = HIDE((char *)krealloc(NEW(8), 128, GFP_KERNEL));

	object[24] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 24 of a cache object of 24 bytes, reaching 1 byte past its end */
	copy[64] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 64 of a heap block of 64 bytes, reaching 1 byte past its end */
	text[8] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 8 of a heap block of 8 bytes, reaching 1 byte past its end */
	mapped[100] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 100 of a vmalloc block of 100 bytes, reaching 1 byte past its end */
	page[4096] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 4096 of a block of pages of 4096 bytes, reaching 1 byte past its end */
	grown[128] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 128 of a heap block of 128 bytes, reaching 1 byte past its end */
	kmem_cache_free(cache, object);
	kfree(copy);
	kfree(text);
	vfree(mapped);
	free_page((unsigned long)page);
	kfree(grown);
	WRITE_ONCE(object[0], 0); /* also prebuilt: Use after free: the driver writes 1 byte at offset 0 of a cache object of 24 bytes, which was freed */
	WRITE_ONCE(mapped[1], 0); /* also prebuilt: Use after free: the driver writes 1 byte at offset 1 of a vmalloc block of 100 bytes, which was freed */
	WRITE_ONCE(page[2], 0); /* also prebuilt: Use after free: the driver writes 1 byte at offset 2 of a block of pages of 4096 bytes, which was freed */
	kmem_cache_destroy(cache);
}

static void static_variables(void)
{
	int *mark = HIDE(&marks[0]);
	const char *literal = HIDE(&"short"[0]);

	mark[8] = 1; /* Overrun: the driver writes 4 bytes at offset 32 of the static variable "marks" of 32 bytes, reaching 4 bytes past its end */
	marks[HIDE(100000)] = 1; /* Overrun: index 100000 is 99993 past the end of the array "marks" of 8 elements (int [8]) */
	result = marks[HIDE(-1)]; /* Overrun: index -1 is 1 before the start of the array "marks" of 8 elements (int [8]) */
	sprintf(line, "%s!", HIDE(long_text)); /* also prebuilt: Overrun: sprintf writes 34 bytes at offset 0 of the static variable "line" of 16 bytes, reaching 18 bytes past its end */
	result = copy_to_user(user, literal, 10); /* Overrun: copy_to_user reads 10 bytes at offset 0 of a string literal of 6 bytes, reaching 4 bytes past its end */
}

static void local_variables(void)
{
	char first[10], second[10];
	int length = 0, i;

	HIDE(&first[0])[10] = 0; /* Overrun: the driver writes 1 byte at offset 10 of the local variable "first" of 10 bytes, reaching 1 byte past its end */
	HIDE(&second[0])[-1] = 0; /* Overrun: the driver writes 1 byte at offset -1 of the local variable "second" of 10 bytes, reaching 1 byte before its start */
	for (i = 0; i < 100; i++)
		length += sprintf(first + length, "%8d", i); /* Overrun: sprintf writes 9 bytes at offset 8 of the local variable "first" of 10 bytes, reaching 7 bytes past its end */
}

static void members(void)
{
	struct record *record = kzalloc(sizeof(*record), GFP_KERNEL);

	record->counts[HIDE(4)] = 1; /* Overrun: index 4 is 1 past the end of the array "record->counts" of 4 elements (int [4]) */
	strcpy(record->name, HIDE(long_text) + 20); /* Overrun: strcpy writes 13 bytes at "record->name", which has 8 bytes within a heap block of 32 bytes, reaching 5 bytes past its end */
	memcpy(kept.name, long_text, HIDE(9)); /* Overrun: memcpy writes 9 bytes at "kept.name", which has 8 bytes within the static variable "kept" of 32 bytes, reaching 1 byte past its end */
	sprintf(kept.name, "%9d", HIDE(1)); /* Overrun: sprintf writes 10 bytes at "kept.name", which has 8 bytes within the static variable "kept" of 32 bytes, reaching 2 bytes past its end */
	result = copy_from_user(record->name, user, HIDE(12)); /* Overrun: copy_from_user writes 12 bytes at "record->name", which has 8 bytes within a heap block of 32 bytes, reaching 4 bytes past its end */
	EXPECT(!record->after && !record->counts[0] && !kept.counts[0]);
	kfree(record);
}

static void after_free(void)
{
	struct { struct mutex lock; } *block = kzalloc(400, GFP_KERNEL);
	int i;

	mutex_init(&block->lock);
	mutex_lock(&block->lock);
	kfree(HIDE(block));
	for (i = 0; i < 20; i++)
		kfree(NEW(400));
	result = HIDE((char *)block)[399]; /* also prebuilt: Use after free: the driver reads 1 byte at offset 399 of a heap block of 400 bytes, which was freed */
	atomic_inc((atomic_t *)block + 99); /* also prebuilt: Use after free: the driver writes 4 bytes at offset 396 of a heap block of 400 bytes, which was freed */
	snprintf(line, 8, "%d%s", 1, (char *)block + 390); /* also prebuilt: Use after free: snprintf reads 1 byte at offset 390 of a heap block of 400 bytes, which was freed */
	mutex_unlock(&block->lock); /* also prebuilt: Use after free: mutex_unlock uses offset 0 of a heap block of 400 bytes, which was freed */
}

static void wrong_frees(void)
{
	char *block = NEW(8), *mapped = vmalloc(8);

	kfree(block + 1); /* also prebuilt: Invalid free: kfree is given a pointer to offset 1 of a heap block of 8 bytes, not its start */
	kfree(HIDE(&line[0])); /* also prebuilt: Invalid free: kfree is given the static variable "line" of 16 bytes */
	kfree(mapped); /* also prebuilt: Invalid free: kfree is given a vmalloc block of 8 bytes, which needs vfree */
	kfree(block);
	kfree(block); /* also prebuilt: Double free: kfree is given a heap block of 8 bytes, which was already freed */
	kvfree(mapped);
}

static void freed_by_the_kernel(void)
{
	struct platform_device *device = platform_device_register_simple("cases", -1, NULL, 0);
	char *managed = HIDE((char *)devm_kzalloc(&device->dev, 8, GFP_KERNEL));
	char *old = NEW(8), *moved = krealloc(HIDE(old), 1000, GFP_KERNEL);

	managed[8] = 0; /* also prebuilt: Overrun: the driver writes 1 byte at offset 8 of a managed block of 8 bytes, reaching 1 byte past its end */
	kfree(managed); /* also prebuilt: Invalid free: kfree is given a managed block of 8 bytes, which the kernel frees with its device */
	platform_device_unregister(device);
	WRITE_ONCE(managed[0], 0); /* also prebuilt: Use after free: the driver writes 1 byte at offset 0 of a managed block of 8 bytes, which was freed */
	WRITE_ONCE(old[0], 0); /* also prebuilt: Use after free: the driver writes 1 byte at offset 0 of a heap block of 8 bytes, which was freed */
	kfree(moved);
}

static void unwritten_heap(void)
{
	char *block = NEW(64), *other = NEW(64), *text = NEW(8);

	strcpy(block, HIDE(long_text));
	memcpy(line, block + 30, HIDE(8));
	result = copy_to_user(user, line, 8); /* also prebuilt: Uninitialised memory: copy_to_user gives the user 5 bytes that were never written, from offset 3 of the static variable "line" of 16 bytes, copied from a heap block of 64 bytes */
	result = copy_to_user(user, block, 34); /* also prebuilt: Uninitialised memory: copy_to_user gives the user 1 byte that was never written, from offset 33 of a heap block of 64 bytes */
	result = put_user(other[5], user); /* Uninitialised memory: put_user gives the user 1 byte that was never written, from offset 5 of a heap block of 64 bytes */
	strcat(text, HIDE(long_text) + 30); /* also prebuilt: Uninitialised memory: strcat looks for the end of a string at offset 0 of a heap block of 8 bytes, which was never written */
	kfree(block);
	kfree(other);
	kfree(text);
}

static void unwritten_locals(void)
{
	struct padded reply;
	char number[16];
	int value;

	reply.tag = 1;
	reply.value = 2;
	result = copy_to_user(user, &reply, sizeof(reply)); /* Uninitialised memory: copy_to_user gives the user 3 bytes that were never written, from offset 1 of the local variable "reply" of 8 bytes */
	memcpy(number, "12", HIDE(2));
	result = kstrtoint(number, 10, &value); /* Uninitialised memory: kstrtoint looks for the end of a string at offset 2 of the local variable "number" of 16 bytes, which was never written */
	EXPECT(value == 12);
}

static void unwritten_in_seq_file(void)
{
	struct seq_file file = { .buf = line, .size = sizeof(line) };
	char *block = NEW(8);

	seq_write(&file, block, 8); /* also prebuilt: Uninitialised memory: seq_write gives the user 8 bytes that were never written, from offset 0 of a heap block of 8 bytes */
	kfree(block);
}

static void refused_copy(void)
{
	result = copy_from_user(line, user, HIDE(17)); /* also prebuilt: Overrun: a user copy of 17 bytes is too long for its buffer of 16 bytes, so the kernel refuses it */
}

static void correct_strings(void)
{
	char *exact = kstrdup("abc", GFP_KERNEL), *bare = kmemdup("on", 2, GFP_KERNEL);
	char buffer[32], tag[4];

	EXPECT(strlen(HIDE(exact)) == 3 && strcmp(exact, long_text) && !strncmp(bare, "only", HIDE(2)));
	EXPECT(strchr(HIDE(bare), 'n') && memcmp(HIDE(bare), long_text, HIDE(20)));
	snprintf(buffer, HIDE(100), "%.2s %.*s %*d%% %s", bare, 1, bare, 3, 4, HIDE((char *)NULL));
	EXPECT(!strcmp(buffer, "on o   4% (null)"));
	snprintf(tag, sizeof(tag), "%s", HIDE(long_text));
	strncpy(tag, HIDE(long_text), sizeof(tag));
	result = strscpy(buffer, exact, sizeof(buffer));
	strlcat(buffer, long_text, sizeof(buffer));
	result = copy_to_user(user, buffer, strlen(buffer) + 1);
	result = strncpy_from_user(buffer, user, sizeof(buffer));
	result = copy_to_user(user, buffer, result);
	kfree(exact);
	kfree(bare);
}

static void correct_structures(void)
{
	struct { int count; char old_style[1]; } *hack = kzalloc(64, GFP_KERNEL);
	struct { int count; char items[]; } *flexible = kzalloc(64, GFP_KERNEL);
	struct { int first, second, third; } span;
	struct padded cleared = {};
	int *end = &marks[HIDE(8)];

	hack->old_style[HIDE(40)] = flexible->items[HIDE(59)];
	memcpy(hack->old_style, long_text, HIDE(30));
	memset(&span.first, 0, HIDE(sizeof(span)));
	result = copy_to_user(user, &span, sizeof(span)) + copy_to_user(user, &cleared, sizeof(cleared));
	end[-1] = 0;
	kfree(hack);
	kfree(flexible);
}

static void correct_writes_by_the_kernel(void)
{
	DECLARE_KFIFO_PTR(fifo, char);
	char *block = NEW(512), local[64];
	struct kvec piece = { local, sizeof(local) };
	struct iov_iter iterator;
	struct timespec64 now;
	int i;

	/* Every value comes by, also the one that marks fresh memory. */
	result = kfifo_alloc(&fifo, 512, GFP_KERNEL);
	for (i = 0; i < 512; i++)
		kfifo_put(&fifo, i);
	result = kfifo_out(&fifo, block, 512);
	for (i = 0; i < 512; i++)
		EXPECT(block[i] == (char)i);
	result = copy_to_user(user, block, 512);
	iov_iter_kvec(&iterator, READ, &piece, 1, sizeof(local));
	result = iov_iter_zero(sizeof(local), &iterator);
	result = copy_to_user(user, local, sizeof(local));
	ktime_get_real_ts64(&now);
	result = copy_to_user(user, &now, sizeof(now));
	memset(block, 0xd7, 512);
	result = copy_to_user(user, block, 512);
	kfifo_free(&fifo);
	kfree(block);
}

static void construct(void *object)
{
	memset(object, 1, 40);
}

static void correct_allocations(void)
{
	struct kmem_cache *cache = kmem_cache_create("built", 40, 0, 0, construct);
	struct { long value; struct rcu_head rcu; } *late = kzalloc(64, GFP_KERNEL);
	char *block = NEW(20), *zeroed = kzalloc(100, GFP_KERNEL);
	int i;

	memset(block, 1, ksize(block));
	kfree_sensitive(block);
	memset(zeroed, 1, 100);
	zeroed = krealloc(zeroed, 10, GFP_KERNEL | __GFP_ZERO);
	zeroed = krealloc(zeroed, 90, GFP_KERNEL | __GFP_ZERO);
	result = copy_to_user(user, zeroed, 90);
	kfree(zeroed);
	rcu_read_lock();
	kfree_rcu(HIDE(late), rcu);
	result = READ_ONCE(late->value);
	rcu_read_unlock();
	/* More than the quarantine holds, so that addresses are used again. */
	for (i = 0; i < 400; i++) {
		char *object = kmem_cache_alloc(cache, GFP_KERNEL), *name = kstrdup(long_text, GFP_KERNEL);

		block = kvzalloc(1 << (i % 20), GFP_KERNEL);
		EXPECT(IS_ALIGNED((long)block, min(1 << (i % 20), 4096)));
		block[(1 << (i % 20)) - 1] = name[32];
		result = copy_to_user(user, object, 40);
		kmem_cache_free(cache, object);
		kvfree(block);
		kfree(name);
	}
	kmem_cache_destroy(cache);
	kfree(NEW(HIDE(0)));
}

static int exit_early(void *done)
{
	char name[300];

	snprintf(name, sizeof(name), "%d", 1);
	kthread_complete_and_exit(done, 0);
}

static int depth(int levels)
{
	char name[40];

	return sprintf(name, "%d", levels) + (levels ? depth(levels - 1) : 0) + name[0];
}

static void correct_frames(void)
{
	int i;

	for (i = 0; i < 4; i++) {
		DECLARE_COMPLETION_ONSTACK(done);

		kthread_run(exit_early, &done, "cases");
		wait_for_completion(&done);
		result = depth(10);
	}
}

#define CASE(name) { #name, name }
static const struct test_case cases[] = {
	CASE(heap_by_one),
	CASE(heap_before),
	CASE(heap_loop_spares_neighbours),
	CASE(heap_library),
	CASE(other_allocators),
	CASE(static_variables),
	CASE(local_variables),
	CASE(members),
	CASE(after_free),
	CASE(wrong_frees),
	CASE(freed_by_the_kernel),
	CASE(unwritten_heap),
	CASE(unwritten_locals),
	CASE(unwritten_in_seq_file),
	CASE(refused_copy),
	CASE(correct_strings),
	CASE(correct_structures),
	CASE(correct_writes_by_the_kernel),
	CASE(correct_allocations),
	CASE(correct_frames),
};

static ssize_t cases_read(struct file *file, char __user *to, size_t size, loff_t *at)
{
	if (size == 1)
		return put_user(1, (int __user *)to) ?: 1; /* also prebuilt: Overrun: put_user writes 4 bytes at offset 0 of the user's buffer of 1 byte, reaching 3 bytes past its end */
	return copy_to_user(to, long_text, 32) ? -EFAULT : 2; /* also prebuilt: Overrun: copy_to_user writes 32 bytes at offset 0 of the user's buffer of 2 bytes, reaching 30 bytes past its end */
}

static ssize_t cases_write(struct file *file, const char __user *from, size_t size, loff_t *at)
{
	char name[40] = "";
	int i;

	if (strncpy_from_user(name, from, sizeof(name) - 1) < 0)
		return -EFAULT;
	user = (char __user *)from;
	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		if (strcmp(cases[i].name, name))
			continue;
		cases[i].run();
		KEEP(&result);
		return size;
	}
	return -EINVAL;
}

static const struct file_operations calls = {
	.owner = THIS_MODULE,
	.read = cases_read,
	.write = cases_write,
};
static struct miscdevice node = { .minor = MISC_DYNAMIC_MINOR, .name = "cases", .fops = &calls };

module_misc_device(node);
MODULE_DESCRIPTION("Memory errors, and correct code that resembles them");
MODULE_LICENSE("GPL");
