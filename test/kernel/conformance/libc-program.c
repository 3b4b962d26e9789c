/* Uses what a small static program may ask of a kernel. Its argument chooses the part. */
#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static int use_memory(void)
{
	long sum = 0;
	char *big = malloc(3 << 20), *small[1000];

	memset(big, 1, 3 << 20);
	big = realloc(big, 6 << 20);
	for (int i = 0; i < 1000; i++)
		*(small[i] = calloc(1, 1000)) += 2;
	for (int i = 0; i < 1000; i++)
		sum += *small[i] + big[i * 3000], free(small[i]);
	printf("%ld\n", sum);
	return 0;
}

/* More processes than CPUs, each of which needs its own registers kept over many time slices. */
static int compute(void)
{
	int status, sum = 0;

	for (int child = 1; child <= 6; child++) {
		if (fork() == 0) {
			double x = 0;

			for (int i = 0; i < 1000000; i++)
				x += child * 0.5;
			_exit(x / 500000);
		}
	}
	while (wait(&status) > 0)
		sum += WEXITSTATUS(status);
	printf("%d\n", sum);
	return 0;
}

/* It never enters the kernel by itself, so only an interrupt can stop it. */
static int kill_spinner(void)
{
	int status, pid = fork();

	while (pid == 0)
		;
	usleep(20000);
	kill(pid, SIGKILL);
	wait(&status);
	printf("%d\n", WTERMSIG(status));
	return 0;
}

static int write_protected(void)
{
	volatile char *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	*page = 1;
	mprotect((void *)page, 4096, PROT_READ);
	printf("%d ", *page);
	if (getcwd((char *)page, 100) == NULL)
		puts(strerror(errno));
	fflush(stdout);
	return *page = 2;
}

static int use_files(void)
{
	char line[32], folder[32];
	FILE *file;
	DIR *dir;

	if (chdir("/tmp") || !(file = fopen("note", "w+")))
		return 1;
	fprintf(file, "%.2f\n", 0.75);
	rewind(file);
	printf("%s %s", getcwd(folder, sizeof(folder)), fgets(line, sizeof(line), file));
	dir = opendir(".");
	for (struct dirent *entry; (entry = readdir(dir));)
		if (entry->d_type == DT_REG)
			puts(entry->d_name);
	return 7;
}

int main(int argc, char **argv)
{
	if (!strcmp(argv[1], "memory"))
		return use_memory();
	if (!strcmp(argv[1], "compute"))
		return compute();
	if (!strcmp(argv[1], "kill"))
		return kill_spinner();
	if (!strcmp(argv[1], "protect"))
		return write_protected();
	if (!strcmp(argv[1], "files"))
		return use_files();
	abort();
}
