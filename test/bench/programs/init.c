// SPDX-License-Identifier: GPL-2.0
/*
 * The first process under QEMU. It loads /driver.ko if there is one, and runs /program with its
 * own arguments if there is one, between two lines that the host times.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

static void say(const char *line)
{
	puts(line);
	tcdrain(STDOUT_FILENO);
}

int main(int argc, char **argv)
{
	int driver = open("/driver.ko", O_RDONLY);

	mount("devtmpfs", "/dev", "devtmpfs", 0, NULL);
	mount("proc", "/proc", "proc", 0, NULL);
	mount("sysfs", "/sys", "sysfs", 0, NULL);
	if (driver >= 0 && syscall(SYS_finit_module, driver, "", 0))
		perror("insmod");
	say("begin");
	if (fork() == 0)
		_exit(execv("/program", argv));
	wait(NULL);
	say("end");
	return reboot(RB_POWER_OFF);
}
