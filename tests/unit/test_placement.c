// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "space/placement/placement.h"

static struct lrc_placer placer;
static struct lrc_code *code;
static u64 seed = 1;

static unsigned int draw(unsigned int limit)
{
	seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (seed >> 33) % max(limit, 1U);
}

static int drop_code(void **state)
{
	if (code)
		lrc_code_destroy(code);
	code = NULL;
	return 0;
}

static void use_code(u8 k, u8 l, u8 r)
{
	drop_code(NULL);
	code = lrc_code_create((struct lrc_layout){ k, l, r });
	assert_false(IS_ERR(code));
}

static void resize(unsigned int member, u32 slots)
{
	placer.sites[member].slots = slots;
	placer.sites[member].free = slots;
}

static void use_members(unsigned int count, u32 slots)
{
	memset(&placer, 0, offsetof(struct lrc_placer, scratch));
	memset(&placer.scratch, 0xa5, sizeof(placer.scratch));
	placer.nr_sites = count;
	placer.random = seed;
	for (unsigned int i = 0; i < count; i++) {
		placer.sites[i].use = LRC_SITE_ONLINE;
		resize(i, slots);
	}
}

static void use_groups(void)
{
	placer.placement = LRC_PLACE_GROUPED;
	lrc_place_assign_groups(&placer, code, false);
}

static void take(const u16 *members, int slots)
{
	for (unsigned int f = 0; f < code->n; f++)
		placer.sites[members[f]].free -= slots;
}

static void load(const u16 *members, int by)
{
	for (unsigned int f = 0; f < code->n; f++) {
		if (f < code->layout.k)
			placer.sites[members[f]].data_load += by;
		else
			placer.sites[members[f]].parity_load += by;
	}
}

static u64 absent_fragments(const u16 *members)
{
	u64 set = 0;

	for (unsigned int f = 0; f < code->n; f++)
		if (placer.sites[members[f]].use == LRC_SITE_ABSENT)
			set |= BIT_ULL(f);
	return set;
}

/* The promises, checked with the decoder and not with placement's own rules. */
static void assert_sound(const struct lrc_code *c, const u16 *members)
{
	u64 all = lrc_first_fragments(c->n);

	for (unsigned int f = 0; f < c->n; f++) {
		const struct lrc_site *site = &placer.sites[members[f]];
		u64 fault = 0, upgrade = 0;

		assert_in_range(members[f], 0, placer.nr_sites - 1);
		assert_int_not_equal(site->use, LRC_SITE_NONE);
		for (unsigned int g = 0; g < c->n; g++) {
			const struct lrc_site *other = &placer.sites[members[g]];

			assert_true(f == g || members[f] != members[g]);
			if (site->fault_domain && site->fault_domain == other->fault_domain)
				fault |= BIT_ULL(g);
			if (site->upgrade_domain && site->upgrade_domain == other->upgrade_domain)
				upgrade |= BIT_ULL(g);
		}
		assert_true(lrc_code_decodable(c, fault));
		assert_true(lrc_code_decodable(c, upgrade));
		if (c->layout.l && placer.placement == LRC_PLACE_GROUPED)
			assert_int_equal(site->group, c->group[f]);
		for (unsigned int g = 0; c->layout.l && f < c->layout.k && g < c->n; g++)
			if (g != f && c->group[g] == c->group[f])
				assert_true(all & ~upgrade & BIT_ULL(g));
	}
}

static void place(bool thrifty, u16 *members)
{
	assert_int_equal(lrc_place_region(&placer, code, thrifty, members), 0);
	for (unsigned int f = 0; f < code->n; f++)
		assert_true(placer.sites[members[f]].free);
	assert_sound(code, members);
	assert_false(lrc_place_violates(&placer, code, members));
}

/* Fills the array. Each region lowers the count by one, and freeing any raises it again. */
static u32 fill_thriftily(void)
{
	static u16 placed[1024][LRC_MAX_FRAGMENTS];
	u32 count = lrc_place_count(&placer, code, 0);
	u16 extra[LRC_MAX_FRAGMENTS];

	assert_true(count <= ARRAY_SIZE(placed));
	for (u32 i = 0; i < count; i++) {
		const u16 *victim = placed[draw(i + 1)];

		place(true, placed[i]);
		take(placed[i], 1);
		assert_int_equal(lrc_place_count(&placer, code, 0), count - i - 1);
		take(victim, -1);
		assert_true(lrc_place_count(&placer, code, 0) >= count - i);
		take(victim, 1);
	}
	assert_int_equal(lrc_place_region(&placer, code, true, extra), -ENOSPC);
	assert_int_equal(lrc_place_region(&placer, code, false, extra), -ENOSPC);
	for (u32 i = 0; i < count; i++)
		take(placed[i], -1);
	return count;
}

/* The array works in full for the code, and for its metadata's codes. */
static void assert_holds(u32 regions)
{
	struct lrc_layout layout = code->layout;
	struct lrc_code *data = code;
	u16 members[LRC_MAX_FRAGMENTS];
	char why[200];

	assert_int_equal(lrc_place_check(&placer, code, why, sizeof(why)), 0);
	assert_int_equal(fill_thriftily(), regions);
	place(false, members);

	code = NULL;
	use_code(layout.k, 0, layout.l + layout.r);
	assert_sound(code, members);
	assert_true(fill_thriftily() >= regions);
	use_code(1, 0, layout.l + layout.r);
	place(false, members);
	drop_code(NULL);
	code = data;
}

static void assert_refused(const char *reason)
{
	char why[200];

	assert_int_equal(lrc_place_check(&placer, code, why, sizeof(why)), -EINVAL);
	if (!strstr(why, reason))
		fail_msg("\"%s\" lacks \"%s\"", why, reason);
	assert_int_equal(lrc_place_count(&placer, code, 0), 0);
	assert_int_equal(lrc_place_check(&placer, code, why, 4), -EINVAL);
	assert_string_equal(why, "lay");
}

static void count_is_right_for_mixed_sizes_and_spares(void **state)
{
	use_code(12, 2, 2);
	use_members(24, 100);
	assert_int_equal(lrc_place_count(&placer, code, 0), 150);
	assert_int_equal(lrc_place_count(&placer, code, 2), 137);
	assert_int_equal(lrc_place_count(&placer, code, 9), 0);
	assert_int_equal(lrc_place_count(&placer, code, 1000), 0);

	/* A huge member gives one slot to each region, and the other 23 share 15. */
	resize(5, 100000);
	assert_int_equal(lrc_place_count(&placer, code, 0), 2300 / 15);
	assert_int_equal(lrc_place_count(&placer, code, 1), 2300 / 16);

	use_code(1, 0, 1);
	use_members(LRC_MAX_MEMBERS, BIT(24));
	assert_int_equal(lrc_place_count(&placer, code, 0), 255U << 23);
	for (unsigned int i = 0; i < LRC_MAX_MEMBERS; i++)
		placer.sites[i].fault_domain = 1 + (i < 100);
	assert_int_equal(lrc_place_count(&placer, code, 0), 100U << 24);
	assert_int_equal(lrc_place_count(&placer, code, 10), 90U << 24);
}

static void spares_allow_for_the_domain_that_hurts_most(void **state)
{
	use_code(12, 2, 2);
	use_members(23, 100);
	for (unsigned int i = 0; i < 23; i++)
		placer.sites[i].fault_domain = 1 + i % 4;
	assert_int_equal(lrc_place_count(&placer, code, 0), 125);
	assert_int_equal(lrc_place_count(&placer, code, 1), 100);
	assert_int_equal(lrc_place_count(&placer, code, 2), 0);
}

static void named_cases_work(void **state)
{
	static const u16 azure[16] = { 1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6, 7, 7, 8, 9 };

	use_code(12, 2, 2);
	for (unsigned int kind = 0; kind < 8; kind++) {
		use_members(16, 40);
		for (unsigned int i = 0; i < 16; i++) {
			placer.sites[i].fault_domain = kind & 1 ? 1 + i / 4 : 0;
			placer.sites[i].upgrade_domain = kind & 2 ? azure[i] : 0;
		}
		if (kind & 4)
			use_groups();
		assert_holds(40);
	}

	use_code(1, 0, 2);
	use_members(6, 40);
	for (unsigned int i = 0; i < 6; i++)
		placer.sites[i].fault_domain = 1 + (i < 5);
	assert_holds(40);
}

static void codes_that_miss_patterns_still_survive_each_domain(void **state)
{
	use_code(12, 4, 4);
	use_members(20, 500);
	for (unsigned int i = 0; i < 20; i++)
		placer.sites[i].fault_domain = 1 + i / 8;
	assert_int_equal(fill_thriftily(), 500);
}

static void impossible_arrays_are_refused_with_the_reason(void **state)
{
	use_code(12, 2, 2);
	use_members(16, 10);
	placer.sites[3].use = LRC_SITE_NONE;
	assert_refused("needs 16 members, but there are 15");

	use_members(18, 10);
	for (unsigned int i = 0; i < 18; i++)
		placer.sites[i].fault_domain = 1 + i % 3;
	assert_refused("fault domains can take only 12 of its 16");

	use_members(18, 10);
	for (unsigned int i = 0; i < 18; i++)
		placer.sites[i].upgrade_domain = 1 + i % 6;
	assert_refused("upgrade domain, so these can take only 14 of its 16");

	use_members(16, 10);
	use_groups();
	placer.sites[0].group = placer.sites[0].group ? 0 : 1;
	assert_refused("group with fewer members");

	use_code(1, 0, 1);
	use_members(2, 10);
	placer.sites[0].upgrade_domain = 5;
	placer.sites[1].upgrade_domain = 5;
	assert_refused("upgrade domains can take only 1 of its 2");
}

static void use_random_array(void)
{
	static const struct lrc_layout layouts[] = {
		{ 12, 2, 2 }, { 4, 2, 2 }, { 6, 2, 1 }, { 7, 3, 2 }, { 12, 4, 2 }, { 10, 2, 4 },
		{ 4, 4, 1 }, { 5, 1, 1 }, { 4, 0, 2 }, { 10, 0, 4 }, { 1, 0, 2 }, { 1, 0, 1 },
	};
	struct lrc_layout layout = layouts[draw(ARRAY_SIZE(layouts))];
	unsigned int faults, upgrades, absent;

	use_code(layout.k, layout.l, layout.r);
	use_members(code->n + draw(code->n + 2), 0);
	faults = draw(3) ? 2 + draw(8) : 0;
	upgrades = draw(2) ? 3 + draw(12) : 0;
	for (unsigned int i = 0; i < placer.nr_sites; i++) {
		resize(i, draw(4) ? 4 + draw(8) : draw(40));
		if (faults && draw(10))
			placer.sites[i].fault_domain = 1 + (draw(4) ? i % faults : draw(faults));
		if (upgrades && draw(10))
			placer.sites[i].upgrade_domain = 1 + draw(upgrades);
	}
	if (!draw(8))
		placer.sites[draw(placer.nr_sites)].use = LRC_SITE_NONE;
	if (!draw(3))
		use_groups();
	for (absent = draw(lrc_layout_tolerance(layout) + 1); absent; absent--)
		placer.sites[draw(placer.nr_sites)].use = LRC_SITE_ABSENT;
}

static void thrifty_placement_fits_the_count_of_random_arrays(void **state)
{
	unsigned int usable = 0;

	for (unsigned int round = 0; round < 1000; round++) {
		use_random_array();
		usable += fill_thriftily() > 0;
	}
	assert_true(usable > 500);
}

static void widest_code_on_the_most_members(void **state)
{
	use_code(48, 14, 2);
	for (unsigned int grouped = 0; grouped < 2; grouped++) {
		use_members(LRC_MEMBER_INDEXES, 2);
		for (unsigned int i = 0; i < LRC_MEMBER_INDEXES; i++) {
			placer.sites[i].fault_domain = grouped ? 1 + i : 1 + i % 5;
			placer.sites[i].upgrade_domain = grouped ? 1 + i : 1 + i % 7;
		}
		if (grouped)
			use_groups();
		assert_int_equal(fill_thriftily(), 8);
	}
}

static void absent_members_are_a_last_resort_and_take_parities(void **state)
{
	static const u64 roles[] = { 0, 0x1000, 0x3000, 0x7000, 0xf000 };
	u16 members[LRC_MAX_FRAGMENTS];

	use_code(12, 2, 2);
	for (unsigned int absent = 0; absent <= 6; absent++) {
		use_members(18, 100);
		for (unsigned int i = 0; i < absent; i++) {
			placer.sites[i].use = LRC_SITE_ABSENT;
			placer.sites[i].parity_load = 3;
			placer.sites[i + 6].free = 1;
		}
		for (unsigned int round = 0; round < 50; round++) {
			place(false, members);
			assert_int_equal(absent_fragments(members),
					 roles[absent > 2 ? absent - 2 : 0]);
		}
	}
}

static void thrift_gives_way_to_a_region_that_can_be_written(void **state)
{
	u16 members[LRC_MAX_FRAGMENTS];

	use_code(4, 2, 2);
	use_members(14, 1);
	for (unsigned int i = 0; i < 6; i++) {
		resize(i, 100);
		placer.sites[i].use = LRC_SITE_ABSENT;
	}
	place(true, members);
	assert_true(lrc_code_decodable(code, absent_fragments(members)));
}

static void regions_can_be_written_without_a_whole_fault_domain(void **state)
{
	u16 members[LRC_MAX_FRAGMENTS];

	use_code(12, 2, 2);
	use_members(16, 100);
	for (unsigned int i = 0; i < 16; i++) {
		placer.sites[i].fault_domain = 1 + i / 4;
		placer.sites[i].use = i < 4 ? LRC_SITE_ABSENT : LRC_SITE_ONLINE;
	}
	for (unsigned int round = 0; round < 100; round++) {
		place(round & 1, members);
		assert_int_equal(absent_fragments(members), 0xf000);
	}
}

struct traffic {
	unsigned int uneven;		/* times that a member was in too many open regions */
	unsigned int data_uneven;
	unsigned int reads[24];		/* to repair member 0 from its local groups */
};

/* Keeps @nr_open regions open, and replaces them one at a time. */
static void stream(unsigned int nr_open, unsigned int regions, struct traffic *traffic)
{
	u16 open[8][LRC_MAX_FRAGMENTS];

	memset(traffic, 0, sizeof(*traffic));
	for (unsigned int i = 0; i < regions; i++) {
		unsigned int most = 0, most_data = 0, f, g;
		u16 *members = open[i % nr_open];

		if (i >= nr_open)
			load(members, -1);
		place(false, members);
		take(members, 1);
		load(members, 1);

		for (f = 0; f < placer.nr_sites; f++) {
			const struct lrc_site *site = &placer.sites[f];

			most = max_t(u32, most, site->data_load + site->parity_load);
			most_data = max_t(u32, most_data, site->data_load);
		}
		/* More than an even share, rounded up. */
		traffic->uneven += (most - 1) * placer.nr_sites >= nr_open * code->n;
		traffic->data_uneven += (most_data - 1) * placer.nr_sites >=
					nr_open * code->layout.k;
		for (f = 0; f < code->n; f++)
			for (g = 0; !members[f] && g < code->n; g++)
				if (code->group[f] == code->group[g] && f != g &&
				    code->group[f] != LRC_NO_GROUP)
					traffic->reads[members[g]]++;
	}
}

static void assert_near_the_mean(const unsigned int *counts, unsigned int n, unsigned int percent)
{
	u64 sum = 0;

	for (unsigned int i = 0; i < n; i++)
		sum += counts[i];
	assert_true(sum);
	for (unsigned int i = 0; i < n; i++)
		assert_in_range(100ULL * counts[i] * n, sum * (100 - percent),
				sum * (100 + percent));
}

static void open_regions_have_their_parities_on_different_members(void **state)
{
	struct traffic traffic;

	use_code(12, 2, 2);
	for (unsigned int domains = 0; domains < 2; domains++) {
		use_members(16, 1024);
		for (unsigned int i = 0; domains && i < 16; i++)
			placer.sites[i].fault_domain = 1 + i / 4;
		stream(4, 1000, &traffic);
		assert_int_equal(traffic.data_uneven, 0);
		assert_near_the_mean(traffic.reads + 1, 15, domains ? 50 : 35);
	}
}

static void open_regions_cover_all_members_and_groups_vary(void **state)
{
	struct traffic traffic;

	use_code(12, 2, 2);
	use_members(24, 1024);
	stream(6, 1500, &traffic);
	assert_in_range(traffic.uneven, 0, 1500 / 8);
	assert_in_range(traffic.data_uneven, 0, 1500 / 8);
	assert_near_the_mean(traffic.reads + 1, 23, 35);
}

static void members_fill_in_proportion_to_size(void **state)
{
	struct traffic traffic;
	unsigned int used[24];

	use_code(4, 2, 2);
	use_members(24, 0);
	for (unsigned int i = 0; i < 24; i++)
		resize(i, 500 << (i % 3));
	stream(6, lrc_place_count(&placer, code, 0) / 2, &traffic);
	for (unsigned int i = 0; i < 24; i++)
		used[i] = 1000 - 1000 * placer.sites[i].free / placer.sites[i].slots;
	assert_near_the_mean(used, 24, 8);
}

static void repair_writes_go_to_all_members(void **state)
{
	static u16 regions[900][LRC_MAX_FRAGMENTS];
	unsigned int writes[24] = { 0 }, i;

	use_code(12, 2, 2);
	use_members(24, 1000);
	for (i = 0; i < ARRAY_SIZE(regions); i++) {
		place(false, regions[i]);
		take(regions[i], 1);
	}
	placer.sites[0].use = LRC_SITE_NONE;
	placer.sites[1].free += 20;
	for (i = 0; i < ARRAY_SIZE(regions); i++) {
		for (unsigned int f = 0; f < code->n; f++) {
			int member = regions[i][f] ? 0 :
				     lrc_place_fragment(&placer, code, regions[i], f);

			assert_true(member >= 0);
			if (!member)
				continue;
			regions[i][f] = member;
			placer.sites[member].free--;
			writes[member]++;
		}
		assert_sound(code, regions[i]);
	}
	assert_near_the_mean(writes + 1, 23, 65);
}

static void repair_keeps_and_mends_the_rules(void **state)
{
	u16 members[LRC_MAX_FRAGMENTS] = { 0, 1, 2 };

	use_code(1, 0, 2);
	use_members(5, 10);
	for (unsigned int i = 0; i < 4; i++)
		placer.sites[i].fault_domain = 1;
	placer.sites[4].free = 1;
	assert_true(lrc_place_violates(&placer, code, members));
	assert_int_equal(lrc_place_fragment(&placer, code, members, 0), 4);
	placer.sites[4].use = LRC_SITE_ABSENT;
	assert_int_equal(lrc_place_fragment(&placer, code, members, 0), 3);

	members[0] = 4;
	assert_false(lrc_place_violates(&placer, code, members));
	placer.sites[0].free = 0;
	assert_int_equal(lrc_place_fragment(&placer, code, members, 0), -ENOSPC);
	assert_int_equal(lrc_place_fragment(&placer, code, members, 1), 3);
	members[1] = LRC_NO_MEMBER;
	placer.sites[3].free = 0;
	assert_int_equal(lrc_place_fragment(&placer, code, members, 1), 1);
}

static void a_new_member_joins_the_group_that_lost_one(void **state)
{
	u16 members[LRC_MAX_FRAGMENTS];

	use_code(12, 2, 2);
	for (unsigned int f = 0; f < 16; f++) {
		use_members(16, 10);
		use_groups();
		place(false, members);
		placer.sites[members[f]].use = LRC_SITE_NONE;
		placer.sites[placer.nr_sites++] = (struct lrc_site){
			.slots = 10, .free = 10, .use = LRC_SITE_ONLINE, .group = LRC_GROUP_UNSET,
		};
		lrc_place_assign_groups(&placer, code, true);
		assert_int_equal(lrc_place_fragment(&placer, code, members, f), 16);
		members[f] = 16;
		assert_sound(code, members);
	}
}

static void groups_use_the_space_and_ignore_the_seed(void **state)
{
	struct lrc_site first[24];

	use_code(12, 2, 2);
	use_members(19, 100);
	use_groups();
	assert_int_equal(lrc_place_count(&placer, code, 1), 100);

	use_members(24, 100);
	for (unsigned int i = 0; i < 8; i++)
		resize(3 * i, 200);
	use_groups();
	assert_int_equal(lrc_place_count(&placer, code, 0), 200);
	memcpy(first, placer.sites, sizeof(first));
	placer.random = 12345;
	use_groups();
	assert_memory_equal(first, placer.sites, sizeof(first));
}

static void log_copies_rotate_and_span_domains(void **state)
{
	u16 region[LRC_MAX_FRAGMENTS], copies[4];

	use_code(12, 2, 2);
	for (unsigned int kind = 0; kind < 4; kind++) {
		unsigned int writes[16] = { 0 };

		use_members(16, 1000);
		for (unsigned int i = 0; (kind & 1) && i < 16; i++)
			placer.sites[i].fault_domain = 1 + i / 4;
		if (kind & 2)
			use_groups();
		place(false, region);
		for (unsigned int record = 0; record < 400; record++) {
			u64 domains = 0, fragments = 0;

			assert_int_equal(lrc_place_copies(&placer, code, 4, copies), 4);
			for (unsigned int i = 0; i < 4; i++) {
				placer.sites[copies[i]].free--;
				writes[copies[i]]++;
				domains |= BIT_ULL(copies[i] / 4);
				for (unsigned int f = 0; f < 16; f++)
					fragments |= (u64)(region[f] == copies[i]) << f;
			}
			assert_int_equal(hweight64(fragments), 4);
			assert_true(!(kind & 1) || hweight64(domains) == 4);
			assert_true(!(kind & 2) || !lrc_code_decodable(code, fragments));
		}
		assert_near_the_mean(writes, 16, kind == 3 ? 80 : 10);
	}

	use_members(4, 10);
	placer.sites[0].free = 0;
	placer.sites[1].use = LRC_SITE_ABSENT;
	assert_int_equal(lrc_place_copies(&placer, code, 4, copies), 2);
	assert_int_equal(copies[0] + copies[1], 2 + 3);
}

static void copies_are_misplaced_only_if_a_better_place_is_there(void **state)
{
	const u16 together[] = { 0, 1 }, apart[] = { 0, 2 };
	u16 copies[4];

	use_code(1, 0, 1);
	for (unsigned int upgrade = 0; upgrade < 2; upgrade++) {
		use_members(3, 10);
		assert_false(lrc_place_copies_misplaced(&placer, code, together, 2));
		for (unsigned int i = 0; i < 2; i++) {
			placer.sites[i].fault_domain = !upgrade;
			placer.sites[i].upgrade_domain = upgrade;
		}
		assert_true(lrc_place_copies_misplaced(&placer, code, together, 2));
		assert_false(lrc_place_copies_misplaced(&placer, code, apart, 2));
		placer.sites[2].use = LRC_SITE_ABSENT;
		assert_false(lrc_place_copies_misplaced(&placer, code, together, 2));
	}

	use_code(12, 2, 2);
	use_members(16, 10);
	use_groups();
	assert_int_equal(lrc_place_copies(&placer, code, 4, copies), 4);
	assert_false(lrc_place_copies_misplaced(&placer, code, copies, 4));
	placer.sites[copies[0]].group = 0;
	placer.sites[copies[1]].group = 1;
	assert_true(lrc_place_copies_misplaced(&placer, code, copies, 4));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(count_is_right_for_mixed_sizes_and_spares),
		cmocka_unit_test(spares_allow_for_the_domain_that_hurts_most),
		cmocka_unit_test(named_cases_work),
		cmocka_unit_test(codes_that_miss_patterns_still_survive_each_domain),
		cmocka_unit_test(impossible_arrays_are_refused_with_the_reason),
		cmocka_unit_test(thrifty_placement_fits_the_count_of_random_arrays),
		cmocka_unit_test(widest_code_on_the_most_members),
		cmocka_unit_test(absent_members_are_a_last_resort_and_take_parities),
		cmocka_unit_test(thrift_gives_way_to_a_region_that_can_be_written),
		cmocka_unit_test(regions_can_be_written_without_a_whole_fault_domain),
		cmocka_unit_test(open_regions_have_their_parities_on_different_members),
		cmocka_unit_test(open_regions_cover_all_members_and_groups_vary),
		cmocka_unit_test(members_fill_in_proportion_to_size),
		cmocka_unit_test(repair_writes_go_to_all_members),
		cmocka_unit_test(repair_keeps_and_mends_the_rules),
		cmocka_unit_test(a_new_member_joins_the_group_that_lost_one),
		cmocka_unit_test(groups_use_the_space_and_ignore_the_seed),
		cmocka_unit_test(log_copies_rotate_and_span_domains),
		cmocka_unit_test(copies_are_misplaced_only_if_a_better_place_is_there),
	};

	if (lrc_simd_select(NULL))
		return 1;
	return cmocka_run_group_tests(tests, NULL, drop_code);
}
