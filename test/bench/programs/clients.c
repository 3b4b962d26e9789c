// SPDX-License-Identifier: GPL-2.0
/* clients PROCESSES ROUNDS: each process opens, writes, reads and closes /dev/kfetch, over and over. */
#include <fcntl.h>
#include "workload.h"

static int client(int rounds)
{
	char block[1024];

	for (int mask = 0; mask < rounds; mask++) {
		int fd = open("/dev/kfetch", O_RDWR), bits = mask & 63;

		if (fd < 0 || write(fd, &bits, sizeof(bits)) < 0 || read(fd, block, sizeof(block) - 1) <= 0)
			return 1;
		close(fd);
	}
	return 0;
}

int main(int argc, char **argv)
{
	return argc == 3 ? report(run_processes(atoi(argv[1]), client, atoi(argv[2]))) : 2;
}
