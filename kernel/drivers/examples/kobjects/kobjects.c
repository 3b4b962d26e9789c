// SPDX-License-Identifier: GPL-2.0
/*
 * Every folder in /sys is a kobject. /sys/kernel/shelf is a plain one with a
 * group of attributes. In it, books is a kset, whose members have a ktype: it
 * gives each its files, and frees it when its last reference goes.
 *
 * Try:
 *
 *	echo dune > /sys/kernel/shelf/add
 *	ls /sys/kernel/shelf/books
 *	echo 412 > /sys/kernel/shelf/books/dune/pages
 *	echo dune > /sys/kernel/shelf/remove
 *	dmesg
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kobject.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/sysfs.h>

struct book {
	struct kobject kobj;
	unsigned int pages;
};

#define to_book(k)	container_of(k, struct book, kobj)

static struct kobject *shelf;
static struct kset *books;
/* Makes looking for a title, and then adding or removing it, one step. */
static DEFINE_MUTEX(shelf_lock);

static ssize_t pages_show(struct kobject *kobj, struct kobj_attribute *attr,
			  char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(to_book(kobj)->pages));
}

static ssize_t pages_store(struct kobject *kobj, struct kobj_attribute *attr,
			   const char *buf, size_t count)
{
	unsigned int pages;
	int err = kstrtouint(buf, 10, &pages);

	if (err)
		return err;
	WRITE_ONCE(to_book(kobj)->pages, pages);
	return count;
}

static struct kobj_attribute pages_attr = __ATTR_RW(pages);
static struct attribute *book_attrs[] = { &pages_attr.attr, NULL };
ATTRIBUTE_GROUPS(book);

/* Only this may free a book, since others may still hold references to it. */
static void book_release(struct kobject *kobj)
{
	struct book *book = to_book(kobj);

	pr_info("released %s, %u pages\n", kobject_name(kobj), book->pages);
	kfree(book);
}

static const struct kobj_type book_ktype = {
	.release	= book_release,
	.sysfs_ops	= &kobj_sysfs_ops,
	.default_groups	= book_groups,
};

static int book_add(const char *title)
{
	struct book *book = kzalloc(sizeof(*book), GFP_KERNEL);
	int err;

	if (!book)
		return -ENOMEM;

	/* With no parent, a kobject appears in the folder of its kset. */
	book->kobj.kset = books;
	err = kobject_init_and_add(&book->kobj, &book_ktype, NULL, "%s", title);
	if (err) {
		kobject_put(&book->kobj);	/* not kfree(), even now */
		return err;
	}
	kobject_uevent(&book->kobj, KOBJ_ADD);
	return 0;
}

static ssize_t shelf_change(const char *buf, size_t count, bool add)
{
	size_t len = strspn(buf, "abcdefghijklmnopqrstuvwxyz0123456789-");
	struct kobject *found;
	char title[32];
	int err = 0;

	if (!len || len >= sizeof(title) || !sysfs_streq(buf + len, ""))
		return -EINVAL;
	strscpy(title, buf, len + 1);

	mutex_lock(&shelf_lock);
	found = kset_find_obj(books, title);
	if (add)
		err = found ? -EEXIST : book_add(title);
	else if (found)
		kobject_put(found);	/* the reference from book_add() */
	else
		err = -ENOENT;
	kobject_put(found);		/* the one from kset_find_obj() */
	mutex_unlock(&shelf_lock);

	return err ? err : count;
}

static ssize_t add_store(struct kobject *kobj, struct kobj_attribute *attr,
			 const char *buf, size_t count)
{
	return shelf_change(buf, count, true);
}

static ssize_t remove_store(struct kobject *kobj, struct kobj_attribute *attr,
			    const char *buf, size_t count)
{
	return shelf_change(buf, count, false);
}

static struct kobj_attribute add_attr = __ATTR_WO(add);
static struct kobj_attribute remove_attr = __ATTR_WO(remove);
static struct attribute *shelf_attrs[] = {
	&add_attr.attr,
	&remove_attr.attr,
	NULL,
};

static const struct attribute_group shelf_group = { .attrs = shelf_attrs };

/* The caller has made sure that nobody can add or remove a book any more. */
static void remove_all_books(void)
{
	struct kobject *kobj, *next;

	list_for_each_entry_safe(kobj, next, &books->list, entry)
		kobject_put(kobj);
}

static int __init kobjects_init(void)
{
	int err;

	shelf = kobject_create_and_add("shelf", kernel_kobj);
	if (!shelf)
		return -ENOMEM;

	books = kset_create_and_add("books", NULL, shelf);
	if (!books) {
		err = -ENOMEM;
		goto put_shelf;
	}

	err = book_add("emma");
	if (err)
		goto unregister_books;

	err = sysfs_create_group(shelf, &shelf_group);
	if (err)
		goto remove_books;
	return 0;

remove_books:
	remove_all_books();
unregister_books:
	kset_unregister(books);
put_shelf:
	kobject_put(shelf);
	return err;
}

static void __exit kobjects_exit(void)
{
	/* This waits for the stores that are under way. */
	sysfs_remove_group(shelf, &shelf_group);
	remove_all_books();
	kset_unregister(books);
	kobject_put(shelf);
}

module_init(kobjects_init);
module_exit(kobjects_exit);

MODULE_DESCRIPTION("A kobject with attributes, and a kset with a ktype");
MODULE_LICENSE("GPL");
