// SPDX-License-Identifier: GPL-2.0
/*
 * An init program that puts /kfetch_mod.ko through its paces. Each result is
 * one console line: "@name=text", with the text in hexadecimal.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/wait.h>
#include <unistd.h>

#define DEVICE "/dev/kfetch"
#define SYSLOG_READ_ALL 3

static char text[1 << 16];

static void report(const char *name, long length)
{
	printf("@%s=", name);
	for (long i = 0; i < length; i++)
		printf("%02x", (unsigned char)text[i]);
	printf("\n");
	fflush(stdout);
}

static void report_result(const char *name, long result)
{
	if (result < 0)
		report(name, sprintf(text, "%s", strerrorname_np(errno)));
	else
		report(name, sprintf(text, "%ld", result));
}

static long read_to_end(int fd, char *to, size_t step)
{
	long length = 0, got;

	while ((got = read(fd, to + length, step)) > 0)
		length += got;
	close(fd);
	return length;
}

static void report_file(const char *name, const char *file)
{
	report(name, read_to_end(open(file, O_RDONLY), text, 4096));
}

static long insmod(void)
{
	static char module[1 << 20];
	long length = read_to_end(open("/kfetch_mod.ko", O_RDONLY), module, 4096);

	return syscall(SYS_init_module, module, length, "");
}

static long rmmod(void)
{
	return syscall(SYS_delete_module, "kfetch_mod", O_NONBLOCK);
}

static void run_client(const char *name, const char *flags)
{
	int out = open("/output", O_WRONLY | O_CREAT | O_TRUNC, 0600);

	if (fork() == 0) {
		dup2(out, STDOUT_FILENO);
		execl("/kfetch", "kfetch", flags, NULL);
		_exit(127);
	}
	wait(NULL);
	close(out);
	report_file(name, "/output");
}

static void set_mask(int mask)
{
	int fd = open(DEVICE, O_WRONLY);

	if (write(fd, &mask, sizeof(mask)) < 0)
		perror("write");
	close(fd);
}

static void try_bad_calls(void)
{
	int fd = open(DEVICE, O_RDWR);
	int masks[2] = { 64, 1 };

	report_result("short-write", write(fd, masks, 1));
	report_result("long-write", write(fd, masks, sizeof(masks)));
	report_result("unknown-bit", write(fd, masks, sizeof(int)));
	report_result("write-null", syscall(SYS_write, fd, NULL, sizeof(int)));
	report_result("read-null", syscall(SYS_read, fd, NULL, 10));
	report_result("rmmod-while-open", rmmod());
	close(fd);
}

/* The mask changes after the first bytes of a block have been read. */
static void read_bytewise(void)
{
	int fd = open(DEVICE, O_RDONLY);
	long length;

	set_mask(1);
	length = read(fd, text, 5);
	set_mask(63);
	report("bytewise", length + read_to_end(fd, text + length, 1));
}

/* Counts reads that give neither the end of file nor a whole block. */
static int count_corrupt_blocks(void)
{
	static const int masks[] = { 1, 2, 4, 7 };
	char blocks[4][1024] = { 0 };
	int fd = open(DEVICE, O_RDWR);
	int corrupt = 0, status;

	for (int i = 0; i < 4; i++) {
		set_mask(masks[i]);
		read_to_end(open(DEVICE, O_RDONLY), blocks[i], 512);
	}
	for (int i = 0; i < 4; i++) {
		if (fork() != 0)
			continue;
		/* Two share one descriptor, and two have their own. */
		if (i < 2)
			fd = open(DEVICE, O_RDWR);
		for (int round = 0; round < 200; round++) {
			int whole = write(fd, &masks[i], sizeof(int)) == sizeof(int);
			long length = read(fd, text, 1023);
			int matches = length == 0 && i >= 2;

			text[length > 0 ? length : 0] = '\0';
			for (int j = 0; j < 4; j++)
				matches |= strcmp(text, blocks[j]) == 0;
			corrupt += !(whole && matches);
		}
		_exit(corrupt);
	}
	while (wait(&status) > 0)
		corrupt += WIFEXITED(status) ? WEXITSTATUS(status) : 1;
	close(fd);
	return corrupt;
}

int main(void)
{
	struct sysinfo info;
	char name[64];

	mount("dev", "/dev", "devtmpfs", 0, NULL);
	mount("proc", "/proc", "proc", 0, NULL);
	mount("sys", "/sys", "sysfs", 0, NULL);
	report_file("devices-before", "/proc/devices");
	sysinfo(&info);
	report_result("megabytes", info.totalram * info.mem_unit >> 20);

	report_result("insmod", insmod());
	run_client("client", NULL);
	run_client("client-cn", "-cn");
	run_client("client-again", NULL);
	run_client("client-help", "-h");
	for (int mask = 0; mask < 64; mask++) {
		set_mask(mask);
		sprintf(name, "mask-%d", mask);
		report_file(name, DEVICE);
	}
	try_bad_calls();
	read_bytewise();
	report_result("corrupt", count_corrupt_blocks());

	memset(name, 'h', sizeof(name));
	report_result("sethostname", sethostname(name, sizeof(name)));
	run_client("long-hostname", "-a");

	report_result("rmmod", rmmod());
	report_result("node-after", access(DEVICE, F_OK));
	report_result("class-after", access("/sys/class/kfetch", F_OK));
	report_file("devices-after", "/proc/devices");
	report_result("insmod-again", insmod());
	report("log", klogctl(SYSLOG_READ_ALL, text, sizeof(text)));
	report("done", 0);
	return pause();
}
