// SPDX-License-Identifier: GPL-2.0
/* Recursion, and a walk of a tree through function pointers. */
#include "workload.h"

struct node {
	uint64_t (*evaluate)(const struct node *node, uint64_t x);
	const struct node *left, *right;
};

static NOINLINE uint64_t fibonacci(unsigned int n)
{
	return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

static uint64_t leaf(const struct node *node, uint64_t x)
{
	return x + 1;
}

static uint64_t sum(const struct node *node, uint64_t x)
{
	return node->left->evaluate(node->left, x) + node->right->evaluate(node->right, x);
}

static uint64_t chain(const struct node *node, uint64_t x)
{
	return 3 * node->left->evaluate(node->left, node->right->evaluate(node->right, x));
}

static const struct node *grow(int depth)
{
	struct node *node = calloc(1, sizeof(*node));

	node->evaluate = depth == 0 ? leaf : next_random() & 1 ? sum : chain;
	if (depth > 0) {
		node->left = grow(depth - 1);
		node->right = grow(depth / 2);
	}
	return node;
}

int main(void)
{
	const struct node *tree = grow(12);
	uint64_t checksum = fibonacci(36);

	for (int i = 0; i < 100000; i++)
		checksum = tree->evaluate(tree, checksum) ^ i;
	return report(checksum);
}
