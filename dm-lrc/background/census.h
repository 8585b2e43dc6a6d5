/* SPDX-License-Identifier: GPL-2.0-only */
/* The regions, filed by what they need. census.c says how. Private to background/. */
#ifndef LRC_CENSUS_H
#define LRC_CENSUS_H

#include "background/background.h"
#include "background/policy.h"

/* Repair tells this many margins apart, and this many parts of a member. */
#define LRC_REPAIR_RANKS	8U
#define LRC_SLOT_BANDS		512U
/* The cleaner tells this many degrees of fullness apart. */
#define LRC_LIVE_BUCKETS	256U

/* The queues that a sealed region may wait in for repair. */
enum {
	LRC_QUEUED_NOWHERE,
	LRC_QUEUED_STUCK,
	LRC_QUEUED_STUCK_DAMAGED,
	LRC_QUEUED_READY,	/* and on from here, by margin and then by slot */
	LRC_REPAIR_QUEUES = LRC_QUEUED_READY + LRC_REPAIR_RANKS * LRC_SLOT_BANDS
};

enum lrc_victim_class {
	LRC_VICTIM_DATA,
	LRC_VICTIM_OVERSIZE,	/* holds more than a region of the present layout does */
	LRC_VICTIM_META,
	LRC_NR_VICTIM_CLASSES
};

/* What the outlook says of a member. */
#define LRC_SEEN_ONLINE		BIT(0)
#define LRC_SEEN_USABLE		BIT(1)	/* it can take a fragment */
#define LRC_SEEN_LEAVING	BIT(2)
#define LRC_SEEN_FAILED		BIT(3)
#define LRC_SEEN_WRITTEN_OFF	BIT(4)

/* All that a region's needs depend on, besides the region. */
struct lrc_outlook {
	u8 members[LRC_MEMBER_INDEXES];
	unsigned int usable;
	struct lrc_repair_policy policy;
	u32 jobs_wanted, jobs_paused;
	u32 conversion;		/* see conversion_key() */
	bool over_limit;	/* of regions with a fragment on a failed member */
};

/* Guarded by pool->lock. */
struct lrc_census {
	struct lrc_outlook outlook;
	unsigned long cursor;	/* regions from this id on have an older outlook; 0 if none do */
	bool swept;		/* every region has been filed at least once */
	/* Members that were away in the outlook of every region. */
	DECLARE_BITMAP(allowed_for, LRC_MEMBER_INDEXES);

	struct lrc_census_totals totals;
	unsigned long scrubbed_to;	/* totals.scrubbed_chunks is of the ids below this */

	/* Circular lists, linked by id, since a region has no room for more pointers. */
	u32 queues[LRC_REPAIR_QUEUES];
	DECLARE_BITMAP(occupied, LRC_REPAIR_QUEUES);

	/* The sealed regions that the cleaner could take, by whether it must, and by fullness. */
	struct list_head victims[LRC_NR_VICTIM_CLASSES][2][LRC_LIVE_BUCKETS];
	/* Those that it has emptied of all but unreadable blocks. */
	struct list_head unreadable;
};

void lrc_census_init(struct lrc_census *census);
/* Whether all is filed by the present outlook. It never drops pool->lock. */
bool lrc_census_current(struct lrc_pool *pool);
/* Files the regions anew if the outlook has changed, dropping pool->lock now and then. */
void lrc_census_update(struct lrc_pool *pool);
/* The region that has waited longest in a queue, or NULL. */
struct lrc_region *lrc_census_first(struct lrc_pool *pool, unsigned int queue);

/* filing.c: how a region is to be filed under the census's outlook, but for the links. */
struct lrc_filing lrc_filing_for(struct lrc_pool *pool, struct lrc_region *region);
/* The cleaner's list that a sealed region belongs on, or NULL. */
struct list_head *lrc_victim_list_for(struct lrc_pool *pool, const struct lrc_region *region);

#endif
