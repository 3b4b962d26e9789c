// SPDX-License-Identifier: GPL-2.0
/*
 * Two platform devices and their driver, which the bus matches by name. A
 * device says where its hardware is, and the driver keeps a state for each.
 *
 * Try:
 *
 *	ls /sys/bus/platform/drivers/lamp
 *	echo 70 > /sys/devices/platform/lamp.0/brightness
 *	cat /sys/devices/platform/lamp.1/registers /proc/iomem
 *	echo lamp.0 > /sys/bus/platform/drivers/lamp/unbind
 *	echo lamp.0 > /sys/bus/platform/drivers/lamp/bind
 *	cat /sys/bus/platform/drivers/lamp/probes
 */
#include <linux/atomic.h>
#include <linux/device.h>
#include <linux/ioport.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/sizes.h>

/* The board has nothing at this address, so we claim it but never touch it. */
#define LAMP_BASE	0x04000000
#define MAX_BRIGHTNESS	100

struct lamp {
	struct resource *registers;
	unsigned int brightness;
};

static atomic_t probes;

/* dev_groups: files in each device's folder, for as long as it is bound. */

static ssize_t brightness_show(struct device *dev,
			       struct device_attribute *attr, char *buf)
{
	struct lamp *lamp = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(lamp->brightness));
}

static ssize_t brightness_store(struct device *dev,
				struct device_attribute *attr,
				const char *buf, size_t count)
{
	struct lamp *lamp = dev_get_drvdata(dev);
	unsigned int value;
	int err;

	err = kstrtouint(buf, 10, &value);
	if (err)
		return err;
	if (value > MAX_BRIGHTNESS)
		return -ERANGE;

	WRITE_ONCE(lamp->brightness, value);
	return count;
}
static DEVICE_ATTR_RW(brightness);

static ssize_t registers_show(struct device *dev,
			      struct device_attribute *attr, char *buf)
{
	struct lamp *lamp = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%pR\n", lamp->registers);
}
static DEVICE_ATTR_RO(registers);

static struct attribute *lamp_device_attrs[] = {
	&dev_attr_brightness.attr,
	&dev_attr_registers.attr,
	NULL,
};
ATTRIBUTE_GROUPS(lamp_device);

/* groups: files in the driver's own folder, with or without a device. */

static ssize_t probes_show(struct device_driver *driver, char *buf)
{
	return sysfs_emit(buf, "%d\n", atomic_read(&probes));
}
static DRIVER_ATTR_RO(probes);

static struct attribute *lamp_driver_attrs[] = {
	&driver_attr_probes.attr,
	NULL,
};
ATTRIBUTE_GROUPS(lamp_driver);

/*
 * What a devm_ function gives is taken back, last first, when the probe fails
 * or the device is unbound. So there is nothing to unwind, and no remove().
 */
static int lamp_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct lamp *lamp;

	lamp = devm_kzalloc(dev, sizeof(*lamp), GFP_KERNEL);
	if (!lamp)
		return -ENOMEM;

	lamp->registers = platform_get_resource(pdev, IORESOURCE_MEM, 0);
	if (!lamp->registers)
		return -EINVAL;
	if (!devm_request_mem_region(dev, lamp->registers->start,
				     resource_size(lamp->registers), "lamp"))
		return -EBUSY;

	platform_set_drvdata(pdev, lamp);
	atomic_inc(&probes);
	dev_info(dev, "bound, with %pR\n", lamp->registers);
	return 0;
}

static struct platform_driver lamp_driver = {
	.probe = lamp_probe,
	.driver = {
		.name		= "lamp",
		.groups		= lamp_driver_groups,
		.dev_groups	= lamp_device_groups,
	},
};

/* On a real board the devices come from a device tree, as in the rtc example. */
static struct platform_device *lamps[2];

static int __init lamp_init(void)
{
	int err, i;

	err = platform_driver_register(&lamp_driver);
	if (err)
		return err;

	for (i = 0; i < ARRAY_SIZE(lamps); i++) {
		struct resource res = DEFINE_RES_MEM(LAMP_BASE + i * SZ_4K, SZ_4K);

		lamps[i] = platform_device_register_simple("lamp", i, &res, 1);
		if (IS_ERR(lamps[i])) {
			err = PTR_ERR(lamps[i]);
			goto unregister;
		}
	}
	return 0;

unregister:
	while (i--)
		platform_device_unregister(lamps[i]);
	platform_driver_unregister(&lamp_driver);
	return err;
}

static void __exit lamp_exit(void)
{
	int i = ARRAY_SIZE(lamps);

	while (i--)
		platform_device_unregister(lamps[i]);
	platform_driver_unregister(&lamp_driver);
}

module_init(lamp_init);
module_exit(lamp_exit);

MODULE_DESCRIPTION("Platform devices and their driver, matched by name");
MODULE_LICENSE("GPL");
