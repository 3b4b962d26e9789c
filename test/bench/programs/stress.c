// SPDX-License-Identifier: GPL-2.0
/*
 * The first process of a guest: loads /driver.ko, and has forked clients use it as fast as they can.
 * Prints "started", then "alive" while all get on and "stuck" once one does not, and "corrupt" for a
 * block that no lone client got.
 */
#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

#define CLIENTS 4
#define BLOCK_BYTES 1024
#define BEAT_MICROSECONDS 100000
#define SILENT_BEATS 30

static const int masks[CLIENTS] = { 63, 4, 35, 28 };
static char samples[CLIENTS][BLOCK_BYTES];

/* Gives the block without its figures, or 0 if the device refuses. */
static int fetch(int mask, char *shape)
{
	char block[BLOCK_BYTES];
	int fd = open("/dev/kfetch", O_RDWR), len = -1;

	if (fd < 0)
		return 0;
	if (write(fd, &mask, sizeof(mask)) >= 0)
		len = read(fd, block, sizeof(block) - 1);
	close(fd);
	for (int i = 0; i < len && block[i]; i++)
		if (!isdigit(block[i]))
			*shape++ = block[i];
	*shape = 0;
	return len >= 0;
}

static void client(int mask, volatile char *moved)
{
	for (char shape[BLOCK_BYTES];;) {
		int known = 0;

		*moved = 1;
		if (!fetch(mask, shape))
			continue;
		for (int i = 0; i < CLIENTS; i++)
			known |= !strcmp(shape, samples[i]);
		if (!known)
			puts("corrupt");
	}
}

int main(void)
{
	/* Each client sets its byte of this file whenever it gets on. */
	int fd = open("/moved", O_RDWR);
	char *moved = mmap(NULL, CLIENTS, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (moved == MAP_FAILED || syscall(SYS_finit_module, open("/driver.ko", O_RDONLY), "", 0) ||
	    mount("dev", "/dev", "devtmpfs", 0, NULL))
		return 1;
	for (int i = 0; i < CLIENTS; i++)
		if (!fetch(masks[i], samples[i]))
			return 1;
	puts("started");
	for (int i = 0; i < CLIENTS; i++)
		if (fork() == 0)
			client(masks[i], &moved[i]);
	for (int silence = 0; silence < SILENT_BEATS; silence++) {
		usleep(BEAT_MICROSECONDS);
		if (memchr(moved, 0, CLIENTS))
			continue;
		memset(moved, 0, CLIENTS);
		silence = 0;
		puts("alive");
	}
	puts("stuck");
	return pause();
}
