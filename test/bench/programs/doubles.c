// SPDX-License-Identifier: GPL-2.0
/* Bodies under gravity, the Mandelbrot set, and libm. */
#include <math.h>
#include "workload.h"

#define BODIES 16

static double position[BODIES][3], velocity[BODIES][3];

static NOINLINE void attract(double step)
{
	for (int i = 0; i < BODIES; i++) {
		for (int j = 0; j < i; j++) {
			double delta[3], squared = 0.01;

			for (int k = 0; k < 3; k++) {
				delta[k] = position[i][k] - position[j][k];
				squared += delta[k] * delta[k];
			}
			squared = step / (squared * sqrt(squared));
			for (int k = 0; k < 3; k++) {
				velocity[i][k] -= delta[k] * squared;
				velocity[j][k] += delta[k] * squared;
			}
		}
	}
	for (int i = 0; i < 3 * BODIES; i++)
		position[i / 3][i % 3] += step * velocity[i / 3][i % 3];
}

static NOINLINE int escape_time(double real, double imaginary)
{
	double x = 0, y = 0;
	int time = 0;

	for (; time < 200 && x * x + y * y < 4; time++) {
		double next = x * x - y * y + real;

		y = 2 * x * y + imaginary;
		x = next;
	}
	return time;
}

int main(void)
{
	double total = 0;
	uint64_t checksum;

	for (int i = 0; i < 3 * BODIES; i++)
		position[i / 3][i % 3] = next_random() % 1000 / 100.0;
	for (int i = 0; i < 15000; i++)
		attract(0.001);
	for (int i = 0; i < 400 * 400; i++)
		total += escape_time(i % 400 / 150.0 - 2, i / 400 / 200.0 - 1);
	for (int i = 1; i < 300000; i++)
		total += sin(i * 0.01) + log(i) + exp(1.0 / i) + pow(i, 0.3);
	total += position[3][1];
	memcpy(&checksum, &total, sizeof(checksum));
	return report(checksum);
}
