// SPDX-License-Identifier: GPL-2.0-only
/*
 * Where in the open rows a write goes. Rows are opened, filled and sent a band at a time.
 * A band's part of one fragment is a strip, and each stream fills a strip of its own from
 * top to bottom. So a stream's neighbouring megabytes lie on one disk, however many others
 * write at the same time. Writes that belong to no stream count as one more.
 *
 * A flush has to pad a band of more than one row, which would be too much to copy to the log.
 * So a band is only as tall as a small part of what streams have lately written between flushes.
 */
#include "stripe/internal.h"

/* A band holds at most this part of it. The cleaner's padding eats into what it wins. */
#define USER_SHARE	8U
#define CLEANER_SHARE	32U

static u32 strip_blocks(const struct lrc_write_point *wp, const struct lrc_band *band)
{
	return band->height * lrc_chunk_blocks(wp->pool);
}

/* How much streams must write between flushes, for each row of a band. */
static u32 blocks_per_row(const struct lrc_write_point *wp)
{
	return lrc_data_code(wp->pool)->layout.k * lrc_chunk_blocks(wp->pool) *
	       (wp->id == LRC_WP_USER ? USER_SHARE : CLEANER_SHARE);
}

u32 lrc_band_height(struct lrc_write_point *wp)
{
	u32 rows = max(wp->streamed, wp->streamed_before) / blocks_per_row(wp);

	lockdep_assert_held(&wp->pool->rows->lock);
	if (!wp->stream_waits || wp->logging || !lrc_pool_rotational(wp->pool))
		return 1;
	return rounddown_pow_of_two(clamp(min(rows, wp->row_limit / 4), 1U, LRC_MAX_BAND_ROWS));
}

/* A second band saves streams from sharing strips. No third can be sent before the first. */
bool lrc_band_wanted(struct lrc_write_point *wp)
{
	const struct lrc_band *band = wp->open[0];

	lockdep_assert_held(&wp->pool->rows->lock);
	return !wp->nr_open ||
	       (wp->nr_open == 1 && band->height > 1 && !band->empty && band->end == wp->opened &&
		!band->crowded && wp->id == LRC_WP_USER);
}

void lrc_band_open(struct lrc_write_point *wp, struct list_head *rows, struct lrc_region *region)
{
	struct lrc_band *band = wp->open[wp->nr_open++];
	struct lrc_row *row, *next;

	lockdep_assert_held(&wp->pool->rows->lock);
	memset(band, 0, offsetof(struct lrc_band, rows));
	list_for_each_entry_safe(row, next, rows, link) {
		band->rows[band->height++] = row;
		lrc_row_install(row, region);
	}
	band->rows[0]->height = band->height;
	band->empty = lrc_data_fragments(region);
	band->end = wp->opened;
	if (band->height > 1)
		wp->tall_end = band->end;
}

static void close_band(struct lrc_write_point *wp, unsigned int i)
{
	wp->open[i]->rows[0]->closed = true;
	if (!i)
		swap(wp->open[0], wp->open[1]);
	wp->nr_open--;
}

void lrc_bands_pad(struct lrc_write_point *wp)
{
	lockdep_assert_held(&wp->pool->rows->lock);
	while (wp->nr_open)
		close_band(wp, 0);
	lrc_wp_send(wp);
}

void lrc_bands_interrupt(struct lrc_write_point *wp)
{
	u32 enough = LRC_MAX_BAND_ROWS * blocks_per_row(wp);

	lockdep_assert_held(&wp->pool->rows->lock);
	if (!wp->streamed)
		return;
	/* One flush that follows another closely says little about the next. */
	wp->streamed_before = max(wp->streamed, min(wp->streamed_before, enough) / 4);
	wp->streamed = 0;
}

/* A strip of one of the open bands. */
struct strip {
	unsigned int band, fragment;
};

static bool find_own_strip(struct lrc_write_point *wp, u8 stream, struct strip *strip)
{
	unsigned int i, f;

	for (i = 0; i < wp->nr_open; i++) {
		const struct lrc_band *band = wp->open[i];

		lrc_for_each_fragment(f, band->partial) {
			if (band->streams[f] == stream || band->height == 1) {
				*strip = (struct strip){ i, f };
				return true;
			}
		}
	}
	return false;
}

/* Each stream goes round the fragments, or streams that keep in step would each get a few. */
static bool find_empty_strip(struct lrc_write_point *wp, u8 stream, struct strip *strip)
{
	unsigned int i;

	for (i = 0; i < wp->nr_open; i++) {
		u64 empty = wp->open[i]->empty;
		u64 later = empty & ~lrc_first_fragments(wp->last_strips[stream] + 1);

		if (!empty)
			continue;
		*strip = (struct strip){ i, __ffs64(later && wp->open[i]->height > 1 ? later : empty) };
		wp->last_strips[stream] = strip->fragment;
		return true;
	}
	return false;
}

/* The oldest band holds up the others, so it is the one to share. */
static struct strip emptiest_strip(struct lrc_write_point *wp)
{
	const struct lrc_band *band = wp->open[0];
	unsigned int f, best = __ffs64(band->partial);

	lrc_for_each_fragment(f, band->partial)
		if (band->filled[f] < band->filled[best])
			best = f;
	return (struct strip){ 0, best };
}

static void take_blocks(struct lrc_write_point *wp, struct strip strip, u32 most,
			struct lrc_reservation *res)
{
	struct lrc_band *band = wp->open[strip.band];
	u32 chunk_blocks = lrc_chunk_blocks(wp->pool), f = strip.fragment;
	struct lrc_row *row = band->rows[band->filled[f] / chunk_blocks];
	struct lrc_spot spot = { row->index, f, row->filled[f] };

	res->row = band->rows[0];
	res->region = row->region;
	res->offset = lrc_offset_of(wp->pool, row->region, spot);
	res->count = min(most, chunk_blocks - spot.column);
	res->data = lrc_nth_block(row->bufs[f]->data, spot.column);
	res->row->copying++;
	row->filled[f] += res->count;
	band->filled[f] += res->count;
	band->empty &= ~BIT_ULL(f);
	band->partial |= BIT_ULL(f);
	if (band->filled[f] == strip_blocks(wp, band))
		band->partial &= ~BIT_ULL(f);
	if (!band->empty && !band->partial)
		close_band(wp, strip.band);
}

bool lrc_wp_take(struct lrc_pool *pool, enum lrc_wp_id id, u32 most, struct lrc_reservation *res)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	u8 stream = id == LRC_WP_USER ? res->stream : id == LRC_WP_CLEANER;
	struct strip strip;
	unsigned int i;

	lockdep_assert_held(&pool->rows->lock);
	for (i = 0; i < wp->nr_open; i++)
		if (lrc_region_has(wp->open[i]->rows[0]->region, LRC_REGION_ABANDONED))
			lrc_bands_pad(wp);
	if (!find_own_strip(wp, stream, &strip) && !find_empty_strip(wp, stream, &strip)) {
		if (!wp->nr_open || (stream && lrc_band_wanted(wp))) {
			wp->stream_waits = stream;
			return false;
		}
		strip = emptiest_strip(wp);
	}
	wp->open[strip.band]->streams[strip.fragment] = stream;
	take_blocks(wp, strip, most, res);
	if (stream && wp->streamed < S32_MAX)
		wp->streamed += res->count;
	return true;
}

void lrc_wp_commit(struct lrc_pool *pool, const struct lrc_reservation *res)
{
	struct lrc_row *row = res->row;

	lockdep_assert_held(&pool->rows->lock);
	if (!--row->copying && row->closed)
		lrc_wp_send(row->wp);
}
