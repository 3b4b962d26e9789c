// SPDX-License-Identifier: GPL-2.0
/*
 * For the guest: "loopback PORT [LETTER]" sends three words to itself over lo, and prints those that
 * arrive. With a letter, an eBPF filter on the socket drops the words that start with it.
 */
#include <arpa/inet.h>
#include <err.h>
#include <linux/bpf.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define UDP_HEADER_BYTES 8

static void attach_filter(int fd, char letter)
{
	/* A filter returns how many bytes to keep. BPF_ABS wants the packet in R6. */
	struct bpf_insn code[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = BPF_REG_6, .src_reg = BPF_REG_1 },
		{ .code = BPF_LD | BPF_B | BPF_ABS, .imm = UDP_HEADER_BYTES },
		{ .code = BPF_JMP | BPF_JEQ | BPF_K, .dst_reg = BPF_REG_0, .imm = letter, .off = 2 },
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_0, .imm = 0xffff },
		{ .code = BPF_JMP | BPF_EXIT },
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_0, .imm = 0 },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	union bpf_attr attr;
	int program;

	memset(&attr, 0, sizeof(attr));
	attr.prog_type = BPF_PROG_TYPE_SOCKET_FILTER;
	attr.insns = (unsigned long)code;
	attr.insn_cnt = sizeof(code) / sizeof(code[0]);
	attr.license = (unsigned long)"GPL";
	program = syscall(SYS_bpf, BPF_PROG_LOAD, &attr, sizeof(attr));
	if (program < 0 || setsockopt(fd, SOL_SOCKET, SO_ATTACH_BPF, &program, sizeof(program)))
		err(1, "bpf");
}

int main(int argc, char **argv)
{
	static const char *const words[] = { "one", "two", "three" };
	struct ifreq lo = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	struct sockaddr_in self = {
		.sin_family = AF_INET,
		.sin_port = htons(atoi(argv[1])),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	struct timeval patience = { .tv_usec = 200000 };
	int fd = socket(AF_INET, SOCK_DGRAM, 0), length;
	char word[16];

	if (fd < 0 || ioctl(fd, SIOCSIFFLAGS, &lo) || bind(fd, (void *)&self, sizeof(self)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)))
		err(1, "socket");
	if (argc > 2)
		attach_filter(fd, argv[2][0]);

	for (int i = 0; i < 3; i++)
		if (sendto(fd, words[i], strlen(words[i]), 0, (void *)&self, sizeof(self)) < 0)
			err(1, "sendto");
	printf("port %s:", argv[1]);
	while ((length = recv(fd, word, sizeof(word), 0)) > 0)
		printf(" %.*s", length, word);
	printf("\n");
	return 0;
}
