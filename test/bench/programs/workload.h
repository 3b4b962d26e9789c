/* SPDX-License-Identifier: GPL-2.0 */
/* Each workload prints one checksum, which must be the same on every machine. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

static inline uint64_t next_random(void)
{
	static uint64_t state = 88172645463325252ull;

	state ^= state << 13;
	state ^= state >> 7;
	state ^= state << 17;
	return state;
}

/* Gives the number of processes whose job returned 0. */
static inline int run_processes(int count, int (*job)(int rounds), int rounds)
{
	int finished = 0, status;

	for (int i = 0; i < count; i++)
		if (fork() == 0)
			_exit(job(rounds));
	while (wait(&status) > 0)
		finished += status == 0;
	return finished;
}

static inline int report(uint64_t checksum)
{
	printf("checksum %016llx\n", (unsigned long long)checksum);
	return 0;
}
