/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface of /dev/kfetch, shared by the driver and its client.
 *
 * write() takes one int: a mask of the bits below. It belongs to the device,
 * so it outlives the descriptor. read() returns the logo, the hostname and
 * the fields that the mask selects.
 */
#ifndef KFETCH_H
#define KFETCH_H

#define KFETCH_DEV_NAME		"kfetch"
#define KFETCH_DEV_PATH		"/dev/" KFETCH_DEV_NAME

/* Holds the longest block and a terminating zero. */
#define KFETCH_BUF_SIZE		1024

#define KFETCH_RELEASE		0x01
#define KFETCH_NUM_CPUS		0x02
#define KFETCH_CPU_MODEL	0x04
#define KFETCH_MEM		0x08
#define KFETCH_UPTIME		0x10
#define KFETCH_NUM_PROCS	0x20

#define KFETCH_NUM_INFO		6
#define KFETCH_FULL_INFO	((1 << KFETCH_NUM_INFO) - 1)

#endif /* KFETCH_H */
