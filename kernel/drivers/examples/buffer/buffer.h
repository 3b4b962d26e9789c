/* SPDX-License-Identifier: GPL-2.0 */
/* What the driver and its users agree on. */
#ifndef BUFFER_H
#define BUFFER_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define BUFFER_CAPACITY		8192

/* A command's number holds its direction and the size of its argument. */
#define BUFFER_MAGIC		0xb9
#define BUFFER_CLEAR		_IO(BUFFER_MAGIC, 0)
#define BUFFER_GET_LENGTH	_IOR(BUFFER_MAGIC, 1, __u32)

#endif
