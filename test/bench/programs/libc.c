// SPDX-License-Identifier: GPL-2.0
/* Formatting, parsing, allocation, sorting and searching, all inside glibc. */
#include "workload.h"

#define COUNT 20000

static char *lines[COUNT];

static int compare(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

int main(void)
{
	uint64_t checksum = 0;
	char text[100];

	for (int round = 0; round < 10; round++) {
		for (int i = 0; i < COUNT; i++) {
			unsigned int value = next_random();

			snprintf(text, sizeof(text), "%u %-8s %08x %.3f", value, "word", i, value / 7.0);
			lines[i] = strdup(text);
		}
		qsort(lines, COUNT, sizeof(*lines), compare);
		for (int i = 0; i < COUNT; i++) {
			checksum = 31 * checksum + strtoul(lines[i], NULL, 10) + strlen(strstr(lines[i], "word"));
			checksum += (uint64_t)strtod(strrchr(lines[i], ' '), NULL);
			free(lines[i]);
		}
	}
	return report(checksum);
}
