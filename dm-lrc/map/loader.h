/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads many tree pages into the cache at once. It is all a hint: no error is reported, and a
 * page that did not come is read by whoever needs it. Private to map/.
 */
#ifndef LRC_LOADER_H
#define LRC_LOADER_H

#include "map/cache.h"

/* One task uses a loader at a time. */
struct lrc_loader;

/* The pages of a tree that somebody is about to visit in key order, and how to choose them. */
struct lrc_preload {
	enum lrc_tree tree;
	struct lrc_root root;
	u64 first;		/* pages that end before this key are left out */
	unsigned int lowest;	/* and so are those below this level */
	bool all_or_none;	/* give up at the first level that has too many */

	/* Each level's pages are offered in order. Under a dead pointer, all are dead. */
	void (*begin_level)(struct lrc_preload *preload);
	bool (*wanted)(struct lrc_preload *preload, struct lrc_page_id *id);
	/* @done of this level's @total reads have ended. This and begin_level may be NULL. */
	void (*progress)(struct lrc_preload *preload, unsigned int level, u32 done, u32 total);

	u64 end;		/* gets the key from which on there was no room, or U64_MAX */
};

struct lrc_loader *lrc_loader_create(struct lrc_pool *pool, u32 capacity);
void lrc_loader_destroy(struct lrc_loader *loader);

/* How many pages it takes at once now. */
u32 lrc_loader_room(struct lrc_loader *loader);

/* The caller is the checkpoint, or is in a read section, from the first of these to the last. */

/* Returns false, and does not add it, if the loader is full. */
bool lrc_loader_add(struct lrc_loader *loader, const struct lrc_page_id *id);
/* Reads the pages that have been added, and waits for them. */
void lrc_loader_run(struct lrc_loader *loader);
/* Reads one level after another, from the root down. */
void lrc_preload(struct lrc_loader *loader, struct lrc_preload *preload);

/* In warm.c. A lookup has had to read this page. */
void lrc_warm_note_miss(struct lrc_pool *pool, const struct lrc_page_id *id);
void lrc_warm_work(struct work_struct *work);

#endif
