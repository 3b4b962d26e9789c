// SPDX-License-Identifier: GPL-2.0
/*
 * A driver for real hardware: the board's Goldfish clock, which the device tree
 * describes. A process sets the alarm and sleeps on a wait queue. The interrupt
 * handler quiets the device and queues work, and the work wakes the process.
 *
 * Try:
 *
 *	cat /sys/bus/platform/devices/101000.rtc/time
 *	echo 500 > /sys/bus/platform/devices/101000.rtc/sleep_ms
 *	cat /sys/bus/platform/devices/101000.rtc/alarms /proc/interrupts
 *
 * Under QEMU, a defconfig kernel's own driver has the clock. Take it over first:
 *
 *	echo 101000.rtc > /sys/bus/platform/drivers/goldfish_rtc/unbind
 *	echo 101000.rtc > /sys/bus/platform/drivers/alarm_clock/bind
 */
#include <linux/devm-helpers.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/platform_device.h>
#include <linux/spinlock.h>
#include <linux/time64.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

/* The registers have 32 bits each. Times are in nanoseconds since 1970. */
#define TIME_LOW	0x00	/* reading this latches TIME_HIGH */
#define TIME_HIGH	0x04
#define ALARM_LOW	0x08	/* writing this starts the alarm */
#define ALARM_HIGH	0x0c
#define IRQ_ENABLED	0x10
#define CLEAR_ALARM	0x14
#define CLEAR_INTERRUPT	0x1c

struct alarm_clock {
	struct device *dev;
	void __iomem *base;
	int irq;
	spinlock_t time_lock;		/* keeps the halves of a time together */
	struct mutex alarm_lock;	/* one alarm, so one sleeper at a time */
	struct work_struct work;
	wait_queue_head_t sleeper;
	atomic_t alarms;
};

static u64 read_time(struct alarm_clock *clock)
{
	u64 time;

	spin_lock(&clock->time_lock);
	time = readl(clock->base + TIME_LOW);
	time |= (u64)readl(clock->base + TIME_HIGH) << 32;
	spin_unlock(&clock->time_lock);
	return time;
}

/* This may not sleep, and should be brief. All else is left to the work. */
static irqreturn_t alarm_interrupt(int irq, void *data)
{
	struct alarm_clock *clock = data;

	writel(1, clock->base + CLEAR_INTERRUPT);
	schedule_work(&clock->work);
	return IRQ_HANDLED;
}

/* This runs in a thread of the system's workqueue, where it could sleep. */
static void alarm_work(struct work_struct *work)
{
	struct alarm_clock *clock = container_of(work, typeof(*clock), work);

	dev_info(clock->dev, "alarm %d\n", atomic_inc_return(&clock->alarms));
	wake_up_interruptible(&clock->sleeper);
}

/* Leaves nothing under way that could wake the next sleeper early. */
static void stop_alarm(struct alarm_clock *clock)
{
	writel(0, clock->base + IRQ_ENABLED);
	writel(1, clock->base + CLEAR_ALARM);
	writel(1, clock->base + CLEAR_INTERRUPT);
	synchronize_irq(clock->irq);
	flush_work(&clock->work);
}

static ssize_t sleep_ms_store(struct device *dev, struct device_attribute *attr,
			      const char *buf, size_t count)
{
	struct alarm_clock *clock = dev_get_drvdata(dev);
	int err, before;
	u64 alarm;
	u16 ms;

	err = kstrtou16(buf, 10, &ms);
	if (err)
		return err;
	if (mutex_lock_interruptible(&clock->alarm_lock))
		return -ERESTARTSYS;

	before = atomic_read(&clock->alarms);
	alarm = read_time(clock) + (u64)ms * NSEC_PER_MSEC;
	writel(upper_32_bits(alarm), clock->base + ALARM_HIGH);
	writel(lower_32_bits(alarm), clock->base + ALARM_LOW);
	writel(1, clock->base + IRQ_ENABLED);

	/* The condition is tested first, so an early alarm is not missed. */
	err = wait_event_interruptible(clock->sleeper,
				       atomic_read(&clock->alarms) != before);
	stop_alarm(clock);
	mutex_unlock(&clock->alarm_lock);
	return err ? err : count;
}
static DEVICE_ATTR_WO(sleep_ms);

static ssize_t time_show(struct device *dev, struct device_attribute *attr,
			 char *buf)
{
	time64_t seconds = read_time(dev_get_drvdata(dev)) / NSEC_PER_SEC;

	return sysfs_emit(buf, "%ptT\n", &seconds);
}
static DEVICE_ATTR_RO(time);

static ssize_t alarms_show(struct device *dev, struct device_attribute *attr,
			   char *buf)
{
	struct alarm_clock *clock = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", atomic_read(&clock->alarms));
}
static DEVICE_ATTR_RO(alarms);

static struct attribute *alarm_clock_attrs[] = {
	&dev_attr_sleep_ms.attr,
	&dev_attr_time.attr,
	&dev_attr_alarms.attr,
	NULL,
};
ATTRIBUTE_GROUPS(alarm_clock);

/* Unbinding undoes this last first: the interrupt goes before its work does. */
static int alarm_clock_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct alarm_clock *clock;
	int err;

	clock = devm_kzalloc(dev, sizeof(*clock), GFP_KERNEL);
	if (!clock)
		return -ENOMEM;
	clock->dev = dev;
	spin_lock_init(&clock->time_lock);
	mutex_init(&clock->alarm_lock);
	init_waitqueue_head(&clock->sleeper);
	platform_set_drvdata(pdev, clock);

	/* The node's "reg" and "interrupts" have become the device's resources. */
	clock->base = devm_platform_ioremap_resource(pdev, 0);
	if (IS_ERR(clock->base))
		return PTR_ERR(clock->base);
	clock->irq = platform_get_irq(pdev, 0);
	if (clock->irq < 0)
		return clock->irq;

	err = devm_work_autocancel(dev, &clock->work, alarm_work);
	if (err)
		return err;
	stop_alarm(clock);

	return devm_request_irq(dev, clock->irq, alarm_interrupt, 0,
				KBUILD_MODNAME, clock);
}

static const struct of_device_id alarm_clock_ids[] = {
	{ .compatible = "google,goldfish-rtc" },
	{ }
};
MODULE_DEVICE_TABLE(of, alarm_clock_ids);

static struct platform_driver alarm_clock_driver = {
	.probe = alarm_clock_probe,
	.driver = {
		.name		= KBUILD_MODNAME,
		.of_match_table	= alarm_clock_ids,
		.dev_groups	= alarm_clock_groups,
	},
};
module_platform_driver(alarm_clock_driver);

MODULE_DESCRIPTION("An alarm on the Goldfish real-time clock");
MODULE_LICENSE("GPL");
