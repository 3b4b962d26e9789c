// SPDX-License-Identifier: GPL-2.0
/*
 * A bus of our own, with a supplier (a battery) and its consumer (a motor).
 *
 * The battery's probe is deferred until it is charged. A device link holds the
 * motor's probe back until the battery is bound, and unbinds the motor first.
 * Once all its consumers are bound, the battery's sync_state() runs. Try:
 *
 *	cat /sys/kernel/debug/devices_deferred
 *	cat /sys/class/devlink/toy:battery--toy:motor/status
 *	echo 1 > /sys/bus/toy/devices/battery/charged
 *	cat /sys/class/devlink/toy:battery--toy:motor/status
 *	echo battery > /sys/bus/toy/drivers/battery/unbind
 *	dmesg
 */
#include <linux/completion.h>
#include <linux/device.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/version.h>

static struct device *battery, *motor;
static bool charged;
static DECLARE_COMPLETION(released);

/* The driver became const in Linux 6.11. */
#if LINUX_VERSION_MAJOR == 6 && LINUX_VERSION_PATCHLEVEL < 11
static int toy_match(struct device *dev, struct device_driver *driver)
#else
static int toy_match(struct device *dev, const struct device_driver *driver)
#endif
{
	return !strcmp(dev_name(dev), driver->name);
}

/* A struct bus_type, which this makes const in the kernels that allow it. */
static typeof(*battery->bus) toy_bus = {
	.name	= "toy",
	.match	= toy_match,
};

static int battery_probe(struct device *dev)
{
	/* The core tries again whenever any other device has been bound. */
	if (!READ_ONCE(charged))
		return dev_err_probe(dev, -EPROBE_DEFER, "not charged\n");

	dev_info(dev, "bound, at full power until all consumers are known\n");
	return 0;
}

static void battery_sync_state(struct device *dev)
{
	dev_info(dev, "sync_state: all consumers are bound, saving power\n");
}

static int motor_probe(struct device *dev)
{
	dev_info(dev, "bound\n");
	return 0;
}

static int toy_remove(struct device *dev)
{
	dev_info(dev, "unbound\n");
	return 0;
}

static struct device_driver battery_driver = {
	.name		= "battery",
	.bus		= &toy_bus,
	.owner		= THIS_MODULE,
	.probe		= battery_probe,
	.sync_state	= battery_sync_state,
	.remove		= toy_remove,
};

static struct device_driver motor_driver = {
	.name	= "motor",
	.bus	= &toy_bus,
	.owner	= THIS_MODULE,
	.probe	= motor_probe,
	.remove	= toy_remove,
};

static ssize_t charged_show(struct device *dev, struct device_attribute *attr,
			    char *buf)
{
	return sysfs_emit(buf, "%d\n", READ_ONCE(charged));
}

static ssize_t charged_store(struct device *dev, struct device_attribute *attr,
			     const char *buf, size_t count)
{
	bool value;

	if (kstrtobool(buf, &value))
		return -EINVAL;
	WRITE_ONCE(charged, value);

	/* Probe the battery now. The motor follows by itself, from a workqueue. */
	if (device_attach(dev) > 0)
		wait_for_device_probe();
	return count;
}
static DEVICE_ATTR_RW(charged);

static struct attribute *battery_attrs[] = { &dev_attr_charged.attr, NULL };
ATTRIBUTE_GROUPS(battery);

static void toy_release(struct device *dev)
{
	kfree(dev);
	complete(&released);
}

/*
 * A link lets go of its devices later, from a workqueue. The module must
 * stay until then, since toy_release() is its code.
 */
static void toy_del(struct device *dev)
{
	device_unregister(dev);
	wait_for_completion(&released);
}

static struct device *toy_add(const char *name,
			      const struct attribute_group **groups)
{
	struct device *dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	int err;

	if (!dev)
		return ERR_PTR(-ENOMEM);
	dev->init_name = name;
	dev->bus = &toy_bus;
	dev->groups = groups;
	dev->release = toy_release;

	err = device_register(dev);
	if (err) {
		put_device(dev);	/* not kfree(), even now */
		return ERR_PTR(err);
	}
	return dev;
}

static int __init toy_init(void)
{
	int err;

	err = bus_register(&toy_bus);
	if (err)
		return err;

	battery = toy_add("battery", battery_groups);
	err = PTR_ERR_OR_ZERO(battery);
	if (err)
		goto unregister_bus;

	motor = toy_add("motor", NULL);
	err = PTR_ERR_OR_ZERO(motor);
	if (err)
		goto unregister_battery;

	/* The core deletes the link when either of its devices goes. */
	if (!device_link_add(motor, battery, DL_FLAG_AUTOPROBE_CONSUMER)) {
		err = -EINVAL;
		goto unregister_motor;
	}

	err = driver_register(&battery_driver);
	if (err)
		goto unregister_motor;

	err = driver_register(&motor_driver);
	if (err)
		goto unregister_battery_driver;
	return 0;

unregister_battery_driver:
	driver_unregister(&battery_driver);
unregister_motor:
	toy_del(motor);
unregister_battery:
	toy_del(battery);
unregister_bus:
	bus_unregister(&toy_bus);
	return err;
}

static void __exit toy_exit(void)
{
	driver_unregister(&motor_driver);
	driver_unregister(&battery_driver);
	toy_del(motor);
	toy_del(battery);
	bus_unregister(&toy_bus);
}

module_init(toy_init);
module_exit(toy_exit);

MODULE_DESCRIPTION("A bus with deferred probe, a device link and sync_state");
MODULE_LICENSE("GPL");
