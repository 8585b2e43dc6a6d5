// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>

#include "model/cleaning.h"
#include "spread.h"

static u64 multiply(u64 a, u64 b, u64 modulus)
{
	return (__uint128_t)a * b % modulus;
}

/* Returns 0 if @value has no inverse. */
static u64 invert(s64 value, s64 modulus)
{
	s64 before = 0, now = 1, rest = modulus;

	while (value) {
		before -= rest / value * now;
		rest %= value;
		swap(before, now);
		swap(rest, value);
	}
	return rest == 1 ? (before + modulus) % modulus : 0;
}

static void add_cohort(struct spread *spread, u64 *placed, u64 regions, u32 live)
{
	regions = live ? min(regions, (spread->items - *placed) / live) : 0;
	if (!regions)
		return;
	spread->cohorts[spread->nr_cohorts++] =
		(struct cohort){ *placed, spread->first_region + spread->regions, live };
	spread->regions += regions;
	*placed += regions * live;
}

void spread_init(struct spread *spread, u64 items, u32 first_region, u32 regions,
		 u32 region_blocks)
{
	double victim = cleaning_victim_share(regions ? (double)items / regions / region_blocks : 1);
	u64 placed = 0;

	*spread = (struct spread){
		.items = items, .first_region = first_region, .region_blocks = region_blocks,
		.stride = 1, .inverse = 1,
	};
	for (u64 c = 0; regions && c < SPREAD_COHORTS; c++)
		add_cohort(spread, &placed,
			   (c + 1) * regions / SPREAD_COHORTS - c * regions / SPREAD_COHORTS,
			   ceil(region_blocks * pow(victim, 1 - (c + 0.5) / SPREAD_COHORTS)));
	add_cohort(spread, &placed, U64_MAX, region_blocks);
	add_cohort(spread, &placed, 1, items - placed);
	if (!regions || items < 2)
		return;

	/* The golden ratio keeps neighbours furthest apart. */
	spread->stride = (u64)((double)items * 0.6180339887);
	do {
		spread->stride++;
		spread->inverse = invert((s64)spread->stride, (s64)items);
	} while (!spread->inverse);
}

/* The last cohort that begins at or before both. */
static const struct cohort *find_cohort(const struct spread *spread, u64 position, u32 region)
{
	unsigned int low = 0, high = spread->nr_cohorts;

	while (high - low > 1) {
		unsigned int middle = (low + high) / 2;
		const struct cohort *cohort = &spread->cohorts[middle];

		if (cohort->first_position <= position && cohort->first_region <= region)
			low = middle;
		else
			high = middle;
	}
	return &spread->cohorts[low];
}

bool spread_has(const struct spread *spread, u32 region)
{
	return region - spread->first_region < spread->regions;
}

u32 spread_live(const struct spread *spread, u32 region)
{
	return find_cohort(spread, U64_MAX, region)->live;
}

void spread_place(const struct spread *spread, u64 item, u32 *region, u32 *offset)
{
	u64 position = multiply(item, spread->stride, spread->items);
	const struct cohort *cohort = find_cohort(spread, position, U32_MAX);

	position -= cohort->first_position;
	*region = cohort->first_region + position / cohort->live;
	*offset = position % cohort->live * spread->region_blocks / cohort->live;
}

u64 spread_item(const struct spread *spread, u32 region, u32 offset)
{
	const struct cohort *cohort = find_cohort(spread, U64_MAX, region);
	u64 first = cohort->first_position + (u64)(region - cohort->first_region) * cohort->live;
	u64 nth = DIV_ROUND_UP((u64)offset * cohort->live, spread->region_blocks);

	if (nth * spread->region_blocks / cohort->live != offset)
		nth = (u64)spread->region_blocks + offset;
	return multiply(first + nth, spread->inverse, spread->items);
}
