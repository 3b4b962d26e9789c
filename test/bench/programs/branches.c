// SPDX-License-Identifier: GPL-2.0
/* A heap sort, Collatz sequences, and a byte-code interpreter. */
#include "workload.h"

#define COUNT 100000

static uint32_t values[COUNT];

static void sift(int root, int end)
{
	for (int child; (child = 2 * root + 1) < end; root = child) {
		uint32_t held = values[root];

		if (child + 1 < end && values[child] < values[child + 1])
			child++;
		if (held >= values[child])
			return;
		values[root] = values[child];
		values[child] = held;
	}
}

static NOINLINE uint64_t sort(void)
{
	for (int i = 0; i < COUNT; i++)
		values[i] = next_random();
	for (int i = COUNT / 2; i-- > 0;)
		sift(i, COUNT);
	for (int end = COUNT; --end > 0;) {
		uint32_t greatest = values[0];

		values[0] = values[end];
		values[end] = greatest;
		sift(0, end);
	}
	return values[COUNT / 3];
}

static NOINLINE uint64_t collatz(uint64_t limit)
{
	uint64_t steps = 0;

	for (uint64_t start = 1; start < limit; start++)
		for (uint64_t n = start; n != 1; steps++)
			n = n & 1 ? 3 * n + 1 : n / 2;
	return steps;
}

static NOINLINE uint64_t interpret(const uint8_t *code, int length, uint64_t a)
{
	uint64_t b = 7;

	for (int pc = 0; pc < length; pc++) {
		switch (code[pc]) {
		case 0: a += b; break;
		case 1: b ^= a; break;
		case 2: a <<= 1; break;
		case 3: b += 17; break;
		case 4: a -= b >> 3; break;
		case 5: pc += a & 1; break;
		case 6: a = ~a; break;
		case 7: b *= 5; break;
		}
	}
	return a ^ b;
}

int main(void)
{
	uint64_t checksum = collatz(400000);
	uint8_t code[200];

	for (int i = 0; i < 12; i++)
		checksum += sort();
	for (size_t i = 0; i < sizeof(code); i++)
		code[i] = next_random() & 7;
	for (int i = 0; i < 100000; i++)
		checksum += interpret(code, sizeof(code), checksum);
	return report(checksum);
}
