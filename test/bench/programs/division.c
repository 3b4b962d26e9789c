// SPDX-License-Identifier: GPL-2.0
/* Greatest common divisors, modular powers, and 128-bit products. */
#include "workload.h"

static NOINLINE int64_t gcd(int64_t a, int64_t b)
{
	while (b) {
		int64_t rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

static NOINLINE uint32_t power(uint64_t base, uint32_t exponent, uint32_t modulus)
{
	uint64_t result = 1;

	for (base %= modulus; exponent; exponent >>= 1) {
		if (exponent & 1)
			result = result * base % modulus;
		base = base * base % modulus;
	}
	return result;
}

static NOINLINE uint32_t digit_sum(uint32_t value, uint32_t base)
{
	uint32_t sum = 0;

	for (; value; value /= base)
		sum += value % base;
	return sum;
}

int main(void)
{
	uint64_t checksum = 0;

	for (int i = 0; i < 1200000; i++) {
		uint64_t x = next_random(), y = next_random();

		checksum += gcd(x >> 1, y >> 1) + power(x, y, (y >> 32) | 3);
		checksum += digit_sum(x, 3 + i % 8) + ((unsigned __int128)x * y >> 64);
	}
	return report(checksum);
}
