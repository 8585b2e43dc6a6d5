/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cache of tree pages. Entries are copied out, so no page is ever pinned.
 * Private to map/.
 */
#ifndef LRC_CACHE_H
#define LRC_CACHE_H

#include "map/internal.h"

struct lrc_page_id {
	enum lrc_tree tree;
	unsigned int level;
	u64 index;
	struct lrc_entry ptr;	/* its flags do not matter */
};

struct lrc_cache *lrc_cache_create(struct lrc_pool *pool);
void lrc_cache_destroy(struct lrc_cache *cache);

/*
 * Copies @count entries from @first on. If @version is not 0, it says that a
 * lookup in that view reaches this page.
 */
bool lrc_cache_read(struct lrc_cache *cache, const struct lrc_page_id *id, u64 version, u32 first,
		    u32 count, struct lrc_entry *entries);
/* Copies entries with no pointer, from a page that a lookup in that view has reached before. */
bool lrc_cache_read_known(struct lrc_cache *cache, const struct lrc_page_id *id, u64 version,
			  u32 first, u32 count, struct lrc_entry *entries);
/* Does nothing if there is no memory. */
void lrc_cache_add(struct lrc_cache *cache, const struct lrc_page_id *id,
		   const struct lrc_disk_page *page);

/* A new version of the page is about to be added, so those that are there go first. */
void lrc_cache_forget(struct lrc_cache *cache, const struct lrc_page_id *id);
/* Frees the forgotten pages, now that no reader is left for them. */
void lrc_cache_purge(struct lrc_cache *cache);

/* How many leaves may be read ahead, and be expected to stay until they are used. */
u32 lrc_cache_window(struct lrc_cache *cache);
/* How many more interior pages it can take without losing others. */
u32 lrc_cache_interior_room(struct lrc_cache *cache);

/* Held while a page is read, so that those who want the same one wait for it. */
struct mutex *lrc_cache_miss_lock(struct lrc_cache *cache, const struct lrc_page_id *id);

#endif
