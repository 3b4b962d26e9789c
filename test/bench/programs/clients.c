// SPDX-License-Identifier: GPL-2.0
/* clients PROCESSES ROUNDS: each process opens, writes, reads and closes /dev/kfetch, over and over. */
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>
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
	uint64_t finished = 0;
	int status;

	if (argc != 3)
		return 2;
	for (int i = 0; i < atoi(argv[1]); i++)
		if (fork() == 0)
			return client(atoi(argv[2]));
	while (wait(&status) > 0)
		finished += status == 0;
	return report(finished);
}
