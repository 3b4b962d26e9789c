// SPDX-License-Identifier: GPL-2.0
/* Turns what /dev/buffer holds into capitals, with no read and no write. */
#include <ctype.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "buffer.h"

int main(void)
{
	unsigned char *data;
	__u32 length, i;
	int fd;

	fd = open("/dev/buffer", O_RDWR);
	if (fd < 0)
		err(1, "/dev/buffer");

	if (ioctl(fd, BUFFER_GET_LENGTH, &length) < 0)
		err(1, "ioctl");

	data = mmap(NULL, BUFFER_CAPACITY, PROT_READ | PROT_WRITE, MAP_SHARED,
		    fd, 0);
	if (data == MAP_FAILED)
		err(1, "mmap");

	for (i = 0; i < length; i++)
		data[i] = toupper(data[i]);
	printf("%u bytes are now in capitals\n", length);
	return 0;
}
