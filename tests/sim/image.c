// SPDX-License-Identifier: GPL-2.0-only
#include "image.h"

#define MIN_LEAF_SHIFT 7

struct leaf {
	unsigned int refs;
	struct block *blocks[];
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

#define leaf_blocks(image) BIT_ULL((image)->leaf_shift)

void image_init(struct image *image, u64 blocks)
{
	/* About the square root, so that neither level is large even for a disk of 20 TB. */
	image->leaf_shift = max(fls64(blocks) / 2 - 1, MIN_LEAF_SHIFT);
	image->nr_leaves = DIV_ROUND_UP(blocks, leaf_blocks(image));
	image->leaves = must_alloc(image->nr_leaves * sizeof(struct leaf *));
}

void image_clone(struct image *to, const struct image *from)
{
	*to = *from;
	to->leaves = must_alloc(to->nr_leaves * sizeof(struct leaf *));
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
		for (unsigned int j = 0; j < leaf_blocks(image); j++)
			block_put(leaf->blocks[j]);
		free(leaf);
	}
	free(image->leaves);
	*image = (struct image){};
}

struct block *image_get(const struct image *image, u64 number)
{
	const struct leaf *leaf = image->leaves[number >> image->leaf_shift];

	return leaf ? leaf->blocks[number & (leaf_blocks(image) - 1)] : NULL;
}

void image_set(struct image *image, u64 number, struct block *block)
{
	struct leaf *leaf = image->leaves[number >> image->leaf_shift];

	if (image_get(image, number) == block)
		return;
	if (!leaf || leaf->refs > 1) {
		struct leaf *shared = leaf;

		leaf = must_alloc(struct_size(leaf, blocks, leaf_blocks(image)));
		leaf->refs = 1;
		if (shared) {
			shared->refs--;
			for (unsigned int i = 0; i < leaf_blocks(image); i++)
				leaf->blocks[i] = block_get(shared->blocks[i]);
		}
		image->leaves[number >> image->leaf_shift] = leaf;
	}
	block_put(leaf->blocks[number & (leaf_blocks(image) - 1)]);
	leaf->blocks[number & (leaf_blocks(image) - 1)] = block_get(block);
}

u64 image_next(const struct image *image, u64 number)
{
	while (number >> image->leaf_shift < image->nr_leaves) {
		if (image_get(image, number))
			return number;
		if (image->leaves[number >> image->leaf_shift])
			number++;
		else
			number = round_up(number + 1, leaf_blocks(image));
	}
	return U64_MAX;
}
