/* SPDX-License-Identifier: GPL-2.0-only */
/* The contents of a disk: sparse, and copied on write, so that a snapshot is cheap. */
#ifndef SIM_IMAGE_H
#define SIM_IMAGE_H

#include "base.h"
#include "format/geometry.h"

/* Filled in once, then shared. */
struct block {
	unsigned int refs;
	bool unreadable;
	struct block *next_free;
	u8 data[LRC_BLOCK_SIZE];
};

struct image {
	unsigned int leaf_shift;
	size_t nr_leaves;
	struct leaf **leaves;
};

struct block *block_new(const void *data);
/* Both take NULL, which stands for a blank block. */
struct block *block_get(struct block *block);
void block_put(struct block *block);

void image_init(struct image *image, u64 blocks);
void image_clone(struct image *to, const struct image *from);
void image_free(struct image *image);
struct block *image_get(const struct image *image, u64 number);
/* Takes a reference of its own. */
void image_set(struct image *image, u64 number, struct block *block);
/* The first block from @number on that is not blank, or U64_MAX. */
u64 image_next(const struct image *image, u64 number);

#endif
