// SPDX-License-Identifier: GPL-2.0
/* parallel PROCESSES ROUNDS: processes that share nothing, so that any number of harts runs the same instructions. */
#include "workload.h"

static int work(int rounds)
{
	char text[64];
	uint64_t total = 0;

	for (int i = 0; i < rounds; i++) {
		snprintf(text, sizeof(text), "%llu of %d", (unsigned long long)next_random(), getppid() > 0);
		total += strtoull(text, NULL, 10);
	}
	return total == 0;
}

int main(int argc, char **argv)
{
	return argc == 3 ? report(run_processes(atoi(argv[1]), work, atoi(argv[2]))) : 2;
}
