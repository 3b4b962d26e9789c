// SPDX-License-Identifier: GPL-2.0
/* A sieve, a matrix product, block copies, and random access to a 32 MB table. */
#include "workload.h"

#define SIEVE (4 << 20)
#define TABLE (4 << 20)
#define ORDER 256

static uint8_t composite[SIEVE], copy[SIEVE];
static uint64_t table[TABLE];
static uint32_t a[ORDER][ORDER], b[ORDER][ORDER], product[ORDER][ORDER];

static NOINLINE uint64_t sieve(void)
{
	uint64_t primes = 0;

	memset(composite, 0, SIEVE);
	for (size_t n = 2; n < SIEVE; n++) {
		if (composite[n])
			continue;
		primes++;
		for (size_t multiple = n * n; multiple < SIEVE; multiple += n)
			composite[multiple] = 1;
	}
	return primes;
}

static NOINLINE uint64_t multiply(void)
{
	for (int i = 0; i < ORDER * ORDER; i++) {
		a[i / ORDER][i % ORDER] = next_random();
		b[i / ORDER][i % ORDER] = next_random();
	}
	for (int i = 0; i < ORDER; i++)
		for (int k = 0; k < ORDER; k++)
			for (int j = 0; j < ORDER; j++)
				product[i][j] += a[i][k] * b[k][j];
	return product[17][42];
}

int main(void)
{
	uint64_t checksum = 0;

	for (int i = 0; i < 8; i++)
		checksum += sieve() + multiply();
	for (int i = 0; i < 100; i++) {
		memcpy(copy, composite + i, SIEVE - i);
		checksum += copy[next_random() % SIEVE];
	}
	for (int i = 0; i < 4000000; i++)
		checksum += table[next_random() % TABLE]++;
	return report(checksum);
}
