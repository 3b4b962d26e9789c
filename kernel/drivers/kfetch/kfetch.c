// SPDX-License-Identifier: GPL-2.0
/* The client: chooses the fields of /dev/kfetch, and prints its block. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "kfetch.h"

static const struct flag {
	char letter;
	int mask;
	const char *help;
} flags[] = {
	{ 'a', KFETCH_FULL_INFO,	"everything" },
	{ 'c', KFETCH_CPU_MODEL,	"the CPU model name" },
	{ 'm', KFETCH_MEM,		"free and total memory" },
	{ 'n', KFETCH_NUM_CPUS,		"the number of CPUs" },
	{ 'p', KFETCH_NUM_PROCS,	"the number of processes" },
	{ 'r', KFETCH_RELEASE,		"the kernel release" },
	{ 'u', KFETCH_UPTIME,		"the minutes since boot" },
	{ 0 }
};

static void usage(FILE *out)
{
	const struct flag *flag;

	fputs("Usage: kfetch [-acmnpru]\n", out);
	for (flag = flags; flag->letter; flag++)
		fprintf(out, "  -%c  show %s\n", flag->letter, flag->help);
	fputs("Without a flag, the fields stay as they were last set.\n", out);
}

/* Returns 0 for a letter that is no flag. */
static int mask_of(int letter)
{
	const struct flag *flag = flags;

	while (flag->letter && flag->letter != letter)
		flag++;
	return flag->mask;
}

static void fail(const char *what)
{
	perror(what);
	exit(EXIT_FAILURE);
}

int main(int argc, char *argv[])
{
	char block[KFETCH_BUF_SIZE];
	int mask = 0;
	int letter, fd;
	ssize_t len;

	while ((letter = getopt(argc, argv, "acmnpruh")) != -1) {
		if (!mask_of(letter)) {
			usage(letter == 'h' ? stdout : stderr);
			return letter == 'h' ? EXIT_SUCCESS : EXIT_FAILURE;
		}
		mask |= mask_of(letter);
	}

	fd = open(KFETCH_DEV_PATH, O_RDWR);
	if (fd < 0)
		fail("kfetch: open " KFETCH_DEV_PATH);
	if (mask && write(fd, &mask, sizeof(mask)) < 0)
		fail("kfetch: write " KFETCH_DEV_PATH);

	/* Like the course's client, this reads once and does not seek. */
	len = read(fd, block, sizeof(block) - 1);
	if (len < 0)
		fail("kfetch: read " KFETCH_DEV_PATH);
	close(fd);

	block[len] = '\0';
	puts(block);
	return EXIT_SUCCESS;
}
