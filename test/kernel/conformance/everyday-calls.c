/* Makes glibc's everyday calls about time and the system. It prints the checks that fail, and a count. */
#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MS 1000000LL
#define SECOND (1000 * MS)
#define YEAR_2025 1735689600

static int passed;

#define CHECK(condition) \
	((condition) ? (void)passed++ : (void)printf("line %d fails: %s\n", __LINE__, #condition))
#define FAILS(call, error) CHECK((call) == -1 && errno == (error))
#define READ_COUNTER(name) ({ unsigned long value; asm volatile("rd" name " %0" : "=r"(value)); value; })

static long long now(clockid_t clock)
{
	struct timespec time;

	return clock_gettime(clock, &time) ? -1 : time.tv_sec * SECOND + time.tv_nsec;
}

static long long used(const struct rusage *usage)
{
	struct timeval sum;

	timeradd(&usage->ru_utime, &usage->ru_stime, &sum);
	return sum.tv_sec * SECOND + sum.tv_usec * 1000;
}

static void compute(long long time)
{
	long long start = now(CLOCK_PROCESS_CPUTIME_ID);

	while (start >= 0 && now(CLOCK_PROCESS_CPUTIME_ID) < start + time)
		for (volatile int i = 0; i < 100000; i++)
			;
}

static void read_clocks(void)
{
	static const clockid_t clocks[] = {
		CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID,
		CLOCK_MONOTONIC_RAW, CLOCK_REALTIME_COARSE, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME, CLOCK_TAI,
	};
	struct timespec time_spec;
	struct timeval time_val;
	time_t date = time(NULL);

	for (int i = 0; i < sizeof(clocks) / sizeof(*clocks); i++) {
		long long before = now(clocks[i]);
		int is_coarse = clocks[i] == CLOCK_REALTIME_COARSE || clocks[i] == CLOCK_MONOTONIC_COARSE;

		CHECK(before >= 0 && now(clocks[i]) >= before);
		CHECK(!clock_getres(clocks[i], &time_spec) && time_spec.tv_nsec == (is_coarse ? 4 * MS : 1));
	}
	FAILS(clock_gettime(99, &time_spec), EINVAL);
	FAILS(clock_getres(99, NULL), EINVAL);
	CHECK(date > YEAR_2025 && localtime(&date)->tm_year >= 125);
	CHECK(!gettimeofday(&time_val, NULL) && time_val.tv_sec - date < 60 && time_val.tv_sec >= date);
	CHECK(!syscall(SYS_gettimeofday, &time_val, NULL) && time_val.tv_sec >= date);
	CHECK(now(CLOCK_BOOTTIME) < 3600 * SECOND);
	CHECK(READ_COUNTER("time") && READ_COUNTER("cycle") && READ_COUNTER("instret"));
}

#define TAKES_10_MS(call) do { \
	long long start = now(CLOCK_MONOTONIC); \
	CHECK((call) == 0 && now(CLOCK_MONOTONIC) - start >= 10 * MS); \
} while (0)

static int sleep_until_soon(clockid_t clock)
{
	long long end = now(clock) + 10 * MS;

	return clock_nanosleep(clock, TIMER_ABSTIME, &(struct timespec){ end / SECOND, end % SECOND }, NULL);
}

static void sleep_every_way(void)
{
	struct timespec time = { 0, 10 * MS };
	int status, pid;

	TAKES_10_MS(usleep(10000));
	TAKES_10_MS(nanosleep(&time, NULL));
	TAKES_10_MS(clock_nanosleep(CLOCK_BOOTTIME, 0, &time, NULL));
	TAKES_10_MS(sleep_until_soon(CLOCK_MONOTONIC));
	TAKES_10_MS(sleep_until_soon(CLOCK_REALTIME));
	TAKES_10_MS(poll(NULL, 0, 10));
	TAKES_10_MS(select(0, NULL, NULL, NULL, &(struct timeval){ 0, 10000 }));
	FAILS(nanosleep(&(struct timespec){ 0, SECOND }, NULL), EINVAL);

	if ((pid = fork()) == 0)
		_exit(pause());
	usleep(10000);
	CHECK(!kill(pid, SIGTERM) && wait(&status) == pid && WTERMSIG(status) == SIGTERM);
}

static void count_cpu_time(void)
{
	long long before = now(CLOCK_PROCESS_CPUTIME_ID);
	struct rusage usage;
	struct tms ticks;
	clockid_t own;
	clock_t start = times(NULL);
	int pid;

	usleep(500000);
	CHECK(now(CLOCK_PROCESS_CPUTIME_ID) - before < 250 * MS);
	compute(60 * MS);
	CHECK(clock() >= CLOCKS_PER_SEC * 6 / 100 && now(CLOCK_THREAD_CPUTIME_ID) >= 60 * MS);
	CHECK(!clock_getcpuclockid(getpid(), &own) && now(own) >= 60 * MS);
	CHECK(clock_getcpuclockid(30000, &own) == ESRCH);
	CHECK(!getrusage(RUSAGE_SELF, &usage) && used(&usage) >= 50 * MS && usage.ru_utime.tv_usec > 0);
	FAILS(getrusage(7, &usage), EINVAL);

	before = now(CLOCK_PROCESS_CPUTIME_ID);
	if ((pid = fork()) == 0) {
		int starts_afresh = now(CLOCK_PROCESS_CPUTIME_ID) < before && times(&ticks) != -1 &&
				    ticks.tms_cutime + ticks.tms_cstime == 0;

		compute(60 * MS);
		_exit(!starts_afresh);
	}
	CHECK(wait4(pid, &pid, 0, &usage) > 0 && pid == 0 && used(&usage) >= 50 * MS);
	CHECK(!getrusage(RUSAGE_CHILDREN, &usage) && used(&usage) >= 50 * MS);
	CHECK(times(&ticks) - start >= 60 && sysconf(_SC_CLK_TCK) == 100);
	CHECK(ticks.tms_utime + ticks.tms_stime >= 4 && ticks.tms_cutime + ticks.tms_cstime >= 4);
}

static void ask_about_the_system(void)
{
	struct utsname names;
	struct sysinfo info;
	char text[65];

	CHECK(!uname(&names) && !gethostname(text, sizeof(text)) && !strcmp(text, names.nodename));
	CHECK(!sysinfo(&info) && info.uptime < 3600 && info.freeram < info.totalram);
	CHECK(sysconf(_SC_NPROCESSORS_ONLN) == 4 && sysconf(_SC_PAGESIZE) == 4096);
	CHECK(sched_getcpu() >= 0 && sched_getcpu() < 4 && !sched_yield());
	CHECK(getrandom(text, 16, GRND_NONBLOCK) == 16);
	CHECK(nice(3) == 3 && getpriority(PRIO_PROCESS, 0) == 3);
}

static void set_the_date(void)
{
	CHECK(!clock_settime(CLOCK_REALTIME, &(struct timespec){ 2000000000, 0 }));
	CHECK(now(CLOCK_REALTIME) / SECOND / 100 == 20000000 && now(CLOCK_MONOTONIC) < 3600 * SECOND);
	FAILS(clock_settime(CLOCK_MONOTONIC, &(struct timespec){ 1, 0 }), EINVAL);
}

int main(void)
{
	setbuf(stdout, NULL);
	/* As process 1 under QEMU, it has had nothing before it to set the clock. */
	if (getpid() == 1)
		clock_settime(CLOCK_REALTIME, &(struct timespec){ YEAR_2025 + 100, 0 });
	read_clocks();
	sleep_every_way();
	count_cpu_time();
	ask_about_the_system();
	set_the_date();
	printf("%d checks hold\n", passed);
	/* If process 1 ended, the kernel might panic before the console had sent that line. */
	if (getpid() == 1)
		pause();
	return 0;
}
