// SPDX-License-Identifier: GPL-2.0-only
#include "image.h"

#define LEAF_BLOCKS 128

struct leaf {
	unsigned int refs;
	struct block *blocks[LEAF_BLOCKS];
};

/* The engine never sees these, so they need not go through the sanitiser's slow allocator. */
static struct block *free_blocks;

struct block *block_new(const void *data)
{
	struct block *block = free_blocks ?: must_grow(NULL, sizeof(*block));

	if (free_blocks)
		free_blocks = block->next_free;
	block->refs = 1;
	block->unreadable = false;
	memcpy(block->data, data, LRC_BLOCK_SIZE);
	return block;
}

struct block *block_get(struct block *block)
{
	if (block)
		block->refs++;
	return block;
}

void block_put(struct block *block)
{
	if (block && !--block->refs) {
		block->next_free = free_blocks;
		free_blocks = block;
	}
}

void image_init(struct image *image, u64 blocks)
{
	image->nr_leaves = DIV_ROUND_UP(blocks, LEAF_BLOCKS);
	image->leaves = must_alloc(image->nr_leaves * sizeof(struct leaf *));
}

void image_clone(struct image *to, const struct image *from)
{
	image_init(to, from->nr_leaves * LEAF_BLOCKS);
	for (size_t i = 0; i < from->nr_leaves; i++) {
		if (from->leaves[i]) {
			to->leaves[i] = from->leaves[i];
			to->leaves[i]->refs++;
		}
	}
}

void image_free(struct image *image)
{
	for (size_t i = 0; i < image->nr_leaves; i++) {
		struct leaf *leaf = image->leaves[i];

		if (!leaf || --leaf->refs)
			continue;
		for (unsigned int j = 0; j < LEAF_BLOCKS; j++)
			block_put(leaf->blocks[j]);
		free(leaf);
	}
	free(image->leaves);
	*image = (struct image){};
}

struct block *image_get(const struct image *image, u64 number)
{
	const struct leaf *leaf = image->leaves[number / LEAF_BLOCKS];

	return leaf ? leaf->blocks[number % LEAF_BLOCKS] : NULL;
}

void image_set(struct image *image, u64 number, struct block *block)
{
	struct leaf *leaf = image->leaves[number / LEAF_BLOCKS];

	if (image_get(image, number) == block)
		return;
	if (!leaf || leaf->refs > 1) {
		struct leaf *shared = leaf;

		leaf = must_alloc(sizeof(*leaf));
		leaf->refs = 1;
		if (shared) {
			shared->refs--;
			for (unsigned int i = 0; i < LEAF_BLOCKS; i++)
				leaf->blocks[i] = block_get(shared->blocks[i]);
		}
		image->leaves[number / LEAF_BLOCKS] = leaf;
	}
	block_put(leaf->blocks[number % LEAF_BLOCKS]);
	leaf->blocks[number % LEAF_BLOCKS] = block_get(block);
}

u64 image_next(const struct image *image, u64 number)
{
	while (number / LEAF_BLOCKS < image->nr_leaves) {
		if (image_get(image, number))
			return number;
		if (image->leaves[number / LEAF_BLOCKS])
			number++;
		else
			number = round_up(number + 1, LEAF_BLOCKS);
	}
	return U64_MAX;
}
