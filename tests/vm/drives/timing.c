// SPDX-License-Identifier: GPL-2.0-only
/*
 * When each command ends. A hard disk turns at 7200 rpm and streams 252 MB/s,
 * behind a bus of 550 MB/s. It seeks in 0.6 to 15 ms, serves the shortest access
 * first, reads ahead, and caches 64 MiB of writes. All its tracks are alike.
 */
#include "timing.h"

#define TURN		8333333LL
#define TRACK		((s64)SZ_2M)
#define SEEK_MIN	(6000LL * timing_seek_percent)
#define SEEK_RANGE	(144000LL * timing_seek_percent)
#define LOOK_AHEAD	TRACK
#define DIRTY_BYTES	((s64)timing_cache_mib << 20)
#define LONGEST_WRITE	((s64)SZ_4M)	/* before the drive looks at its queue again */
#define LONGEST_WAIT	(400 * NSEC_PER_MSEC)

unsigned int timing_stroke_mib;
unsigned int timing_cache_mib = 64, timing_seek_percent = 100;
bool timing_queued_flush;

static void finish_at(struct access *c, s64 when)
{
	list_del_init(&c->link);
	timing_end_at(c, when);
}

/* Books the bus for the command's data, and returns when that has crossed. */
static s64 over_bus(struct mechanism *d, const struct access *c, s64 now)
{
	d->bus_free = max(d->bus_free, now) + 20000 + (c->at.end - c->at.start) * 1000 / 550;
	return d->bus_free;
}

static s64 media_time(s64 bytes)
{
	return bytes * TURN / TRACK;
}

/* When the head can be at @place. Past 20 us, a sector that has gone by costs a whole turn. */
static s64 arrival(const struct mechanism *d, s64 place, s64 now)
{
	s64 stroke = timing_stroke_mib ? (s64)timing_stroke_mib << 20 : d->bytes;
	s64 distance = min(abs(place - d->head), stroke), angle = media_time(place % TRACK);

	if (distance > TRACK)
		now += SEEK_MIN +
		       SEEK_RANGE * int_sqrt64((distance << 16) / stroke << 24) / (1 << 20);
	now -= 20000;
	return now + (angle - now % TURN + TURN) % TURN;
}

static bool looks_ahead_to(const struct mechanism *d, const struct span *at)
{
	return d->reading && at->start >= d->segments[d->segment].start &&
	       at->start <= d->head + LOOK_AHEAD;
}

static bool cached(const struct mechanism *d, const struct span *at)
{
	for (int i = 0; i < READ_SEGMENTS; i++)
		if (at->start >= d->segments[i].start && at->end <= d->segments[i].end)
			return true;
	return false;
}

/* Puts a write in the cache, merged with its neighbours, unless the cache is full. */
static bool take_write(struct mechanism *d, struct span at)
{
	if (d->nr_dirty == DIRTY_EXTENTS || d->dirty_bytes >= DIRTY_BYTES)
		return false;
	for (unsigned int i = d->nr_dirty; i--;) {
		struct span *e = &d->dirty[i];

		if (e->start > at.end || at.start > e->end)
			continue;
		at.start = min(at.start, e->start);
		at.end = max(at.end, e->end);
		at.since = min(at.since, e->since);
		d->dirty_bytes -= e->end - e->start;
		*e = d->dirty[--d->nr_dirty];
	}
	d->dirty[d->nr_dirty++] = at;
	d->dirty_bytes += at.end - at.start;
	return true;
}

static bool flushed(const struct mechanism *d, s64 since, s64 now)
{
	for (unsigned int i = 0; i < d->nr_dirty; i++)
		if (d->dirty[i].since <= since)
			return false;
	return d->reading || d->arm_free <= now;
}

/* Ends what needs no media access. Returns the flush that still waits, if any. */
static struct access *serve_from_cache(struct mechanism *d, s64 now)
{
	struct access *c, *next, *flush = NULL;

	list_for_each_entry_safe(c, next, &d->queue, link) {
		if (c->kind == ACCESS_READ) {
			if (cached(d, &c->at) && d->arm_free <= now)
				finish_at(c, over_bus(d, c, now));
		} else if (c->kind != ACCESS_FLUSH) {
			if (c->kind != ACCESS_WRITE_FUA && take_write(d, c->at))
				finish_at(c, over_bus(d, c, now));
		} else if (flushed(d, c->at.since, now)) {
			finish_at(c, now + 50000);
		} else {
			flush = c;
			if (!timing_queued_flush)
				break;
		}
	}
	return flush;
}

/* The shortest access goes first, unless something has waited too long. */
static s64 cost(const struct mechanism *d, const struct span *at, bool read, s64 now)
{
	if (now - at->since > LONGEST_WAIT && (read || at->start != d->head))
		return at->since - now;
	if (read && looks_ahead_to(d, at))
		return abs(at->start - d->head) / SZ_4K;
	return arrival(d, at->start, now) - now + TURN / 8;
}

static void move_arm(struct mechanism *d, struct span at, bool read, s64 now)
{
	struct span *segment = &d->segments[d->segment];

	if (read && looks_ahead_to(d, &at)) {
		at.end = max(at.end, d->head);
		d->arm_free = max(d->arm_free + media_time(at.end - d->head),
				  now - media_time(LOOK_AHEAD));
		segment->start = max(segment->start, at.end - 2 * LOOK_AHEAD);
	} else {
		if (d->reading)
			segment->end += min(now - d->arm_free, media_time(LOOK_AHEAD)) *
					TRACK / TURN;
		d->arm_free = arrival(d, at.start, now) + media_time(at.end - at.start);
		if (read) {
			d->segment = (d->segment + 1) % READ_SEGMENTS;
			segment = &d->segments[d->segment];
			segment->start = at.start;
		}
	}
	if (read)
		segment->end = at.end;
	d->head = at.end;
	d->reading = read;
}

/* Returns the cheapest read or FUA write that costs less than *@best, and lowers that. */
static struct access *best_command(struct mechanism *d, struct access *flush, s64 now, s64 *best)
{
	struct access *c, *found = NULL;

	list_for_each_entry(c, &d->queue, link) {
		bool read = c->kind == ACCESS_READ;
		s64 price;

		if (c == flush && !timing_queued_flush)
			break;
		if (!read && c->kind != ACCESS_WRITE_FUA)
			continue;
		price = cost(d, &c->at, read, now);
		if (price < *best) {
			*best = price;
			found = c;
		}
	}
	return found;
}

/* Returns the cheapest cached write that costs less than @best. */
static struct span *best_dirty(struct mechanism *d, struct access *flush, s64 now, s64 best)
{
	struct span *found = NULL;

	for (unsigned int i = 0; i < d->nr_dirty; i++) {
		struct span at = d->dirty[i];
		s64 price;

		if (flush && at.since > flush->at.since)
			continue;
		at.since = now;
		price = cost(d, &at, false, now);
		if (price < best) {
			best = price;
			found = &d->dirty[i];
		}
	}
	return found;
}

static void write_back(struct mechanism *d, struct span *dirty, s64 now)
{
	struct span at = *dirty;

	at.end = min(at.end, at.start + LONGEST_WRITE);
	d->dirty_bytes -= at.end - at.start;
	dirty->start = at.end;
	if (dirty->start == dirty->end)
		*dirty = d->dirty[--d->nr_dirty];
	move_arm(d, at, false, now);
}

/* Gives the arm its next job, if there is one. Reads go first while the cache has room. */
static bool use_arm(struct mechanism *d, struct access *flush, s64 now)
{
	s64 best = S64_MAX;
	struct access *c = best_command(d, flush, now, &best);
	struct span *dirty = NULL;

	if (!c || flush || d->nr_dirty > DIRTY_EXTENTS / 2 || d->dirty_bytes > DIRTY_BYTES / 2)
		dirty = best_dirty(d, flush, now, best);
	if (dirty) {
		write_back(d, dirty, now);
	} else if (c) {
		move_arm(d, c->at, c->kind == ACCESS_READ, now);
		finish_at(c, max(d->arm_free + 20000, over_bus(d, c, now)));
	}
	return dirty || c;
}

void timing_run(struct mechanism *d)
{
	s64 now = (s64)ktime_get_ns();
	struct access *flush;

	do {
		flush = serve_from_cache(d, now);
		if (d->arm_free > now) {
			timing_run_at(d, d->arm_free);
			return;
		}
	} while (use_arm(d, flush, now));
}

/* An SSD reads 3 GB/s after 80 us, writes 2 GB/s after 20 us, and does 700,000 IOPS at most. */
static void serve_solid(struct mechanism *d, struct access *c)
{
	bool read = c->kind == ACCESS_READ;
	s64 bytes = c->at.end - c->at.start;

	d->bus_free = max(d->bus_free, c->at.since) + max(bytes / (read ? 3 : 2), 1400LL);
	finish_at(c, d->bus_free + (read ? 80000 : 20000));
}

void timing_queue(struct mechanism *d, struct access *c)
{
	list_add_tail(&c->link, &d->queue);
	if (c->kind == ACCESS_DISCARD)
		finish_at(c, c->at.since);
	else if (d->solid)
		serve_solid(d, c);
	else
		timing_run(d);
}

void timing_stall(struct mechanism *d, s64 now, unsigned int ms)
{
	d->arm_free = max(d->arm_free, now) + (s64)ms * NSEC_PER_MSEC;
	d->bus_free = d->arm_free;
	d->reading = false;
}

void timing_reset(struct mechanism *d, s64 now, s64 ready, bool abort)
{
	struct access *c, *next;

	d->nr_dirty = 0;
	d->dirty_bytes = 0;
	memset(d->segments, 0, sizeof(d->segments));
	d->reading = false;
	d->arm_free = max(now, ready);
	d->bus_free = d->arm_free;
	if (abort)
		list_for_each_entry_safe(c, next, &d->queue, link)
			finish_at(c, now);
	timing_run(d);
}

void timing_init(struct mechanism *d, s64 bytes, bool solid)
{
	memset(d, 0, sizeof(*d));
	d->bytes = bytes;
	d->solid = solid;
	INIT_LIST_HEAD(&d->queue);
}
