// SPDX-License-Identifier: GPL-2.0-only
/* Choosing an array, and formatting it. */
#include "sim.h"

/* A larger device is followed in a few scattered zones, which still makes its map tall. */
#define DENSE_BLOCKS	16384
#define ZONE_BLOCKS	400
#define SPARSE_ZONES	5

struct lrc_layout random_layout(unsigned int max_width)
{
	static const struct lrc_layout layouts[] = {
		{ 1, 0, 1 }, { 1, 0, 2 }, { 2, 0, 1 }, { 2, 0, 2 }, { 3, 0, 2 }, { 4, 0, 3 },
		{ 2, 1, 1 }, { 3, 1, 1 }, { 4, 2, 0 }, { 4, 2, 1 }, { 3, 2, 1 }, { 4, 2, 2 },
		{ 4, 2, 2 }, { 5, 2, 2 }, { 6, 2, 2 }, { 7, 3, 2 }, { 4, 2, 3 }, { 12, 2, 2 },
	};

	for (;;) {
		struct lrc_layout layout = layouts[below(ARRAY_SIZE(layouts))];

		if (lrc_layout_width(layout) <= max_width &&
		    !lrc_layout_check(layout.k, layout.l, layout.r))
			return layout;
	}
}

u64 random_setting(enum lrc_setting setting)
{
	switch (setting) {
	case LRC_SET_REPAIR_MIN_RATE:
	case LRC_SET_SCRUB_MIN_RATE:
	case LRC_SET_CLEAN_MIN_RATE:
		return one_of(SZ_512K, SZ_8M, SZ_1G);
	case LRC_SET_REPAIR_MAX_RATE:
	case LRC_SET_SCRUB_MAX_RATE:
	case LRC_SET_CLEAN_MAX_RATE:
		return one_of(0, 0, SZ_4M, SZ_64M);
	case LRC_SET_RECOVERY_THRESHOLD:
		return between(1, 3);
	case LRC_SET_GRACE_TIME:
		return one_of(0, 50, 3000, 900000);
	case LRC_SET_DEGRADED_LIMIT:
		return one_of(0, 3);
	case LRC_SET_MAP_CACHE:
		return one_of(0, SZ_4K, SZ_64K);
	case LRC_SET_READ_CACHE:
		return one_of(0, SZ_128K, SZ_1M);
	case LRC_SET_WRITE_BEHIND:
		return one_of(10, 200, 5000);
	case LRC_SET_STALL_TIMEOUT:
		return one_of(1000, 2000);
	case LRC_SET_IO_TIMEOUT:
		return one_of(10000, 90000);
	case LRC_SET_MEMORY:
		return one_of(0, 1, SZ_8M, SZ_64M);
	case LRC_SET_JOURNAL_ENTRIES:
		return one_of(0, 256, 256, 1024, 4096);
	default:
		return lrc_settings[setting].unit == LRC_UNIT_CHOICE ? below(2) :
		       lrc_settings[setting].fallback;
	}
}

void random_blueprint(struct blueprint *blueprint)
{
	struct lrc_layout layout = random_layout(LRC_MAX_FRAGMENTS);
	unsigned int width = lrc_layout_width(layout), extra = one_of(0, 0, 0, 1, 1, 2, 5);
	u32 chunk = width > 10 ? one_of(1, 2, 4) : one_of(1, 1, 2, 2, 4, 4, 8, 16);

	*blueprint = (struct blueprint){
		.layout = layout,
		.geo = { chunk, max_t(u32, 16, 4 * chunk) << one_of(0, 0, 0, 1), one_of(64, 64, 256) },
		.nr_disks = width + extra,
		.spare = chance(50) ? below(min(extra, 2U) + 1) : 0,
		.placement = layout.l && chance(30) ? LRC_PLACE_GROUPED : LRC_PLACE_SPREAD,
		.fault_domains = chance(20) ? between(width / 2 + 1, width + extra) : 0,
		.upgrade_domains = chance(10) ? between(width / 2 + 1, width + extra) : 0,
		.sector_size = chance(25) ? 512 : 4096,
		.mixed_sizes = chance(30),
		.least_blocks = chance(6) ? one_of(200000, 1000000) : one_of(256, 512, 512, 1024),
		.size_percent = chance(25) ? 60 : 0,
	};
	blueprint->format_1 = chance(40) || release_lrcctl;
	/* The old checksum would really return stale blocks. */
	blueprint->contents_carry_crc = !blueprint->format_1 && chance(60);
	if (blueprint->least_blocks > DENSE_BLOCKS)
		blueprint->geo.slot_blocks = 256;
	/* Bands are tall only where there is room to spare. */
	if (chance(20)) {
		blueprint->geo.slot_blocks = max(blueprint->geo.slot_blocks, 32 * chunk);
		blueprint->size_percent = 60;
	}
	for (int i = 0; i < LRC_NR_SETTINGS; i++)
		if (i == LRC_SET_JOURNAL_ENTRIES || chance(50))
			blueprint->settings[i] = random_setting(i) + 1;
}

void follow_growth(struct sim *sim, u64 blocks)
{
	struct model *model = sim->model;
	u64 first = sim->size_sectors / 8, added = blocks - first;

	sim->size_sectors = blocks * 8;
	if (!added || model->nr_zones + SPARSE_ZONES > MAX_ZONES)
		return;
	if (added <= DENSE_BLOCKS) {
		model_add_zone(model, first * 8, added * 8);
		return;
	}
	for (u64 i = 0, share = added / SPARSE_ZONES; i < SPARSE_ZONES; i++) {
		u64 start = i == SPARSE_ZONES - 1 ? blocks - ZONE_BLOCKS :
			    first + i * share + below(share - ZONE_BLOCKS);

		model_add_zone(model, start * 8, ZONE_BLOCKS * 8ULL);
	}
}

struct draft {
	struct lrc_format_options options;
	struct lrc_super super;
	struct lrc_dev devs[MAX_DISKS], *dev_list[MAX_DISKS];
	unsigned int size_percent[MAX_DISKS];
	char domains[2][MAX_DISKS][LRC_DOMAIN_SIZE];
	const char *domain_list[2][MAX_DISKS];
};

static const char *const *name_domains(struct draft *draft, unsigned int kind, unsigned int count)
{
	if (!count)
		return NULL;
	for (unsigned int i = 0; i < MAX_DISKS; i++) {
		snprintf(draft->domains[kind][i], LRC_DOMAIN_SIZE, "%c%u", "fu"[kind], i % count);
		draft->domain_list[kind][i] = draft->domains[kind][i];
	}
	return draft->domain_list[kind];
}

/* Grows the members until the device is large enough. */
static bool fit_members(struct sim *sim, struct draft *draft)
{
	const struct blueprint *blueprint = &sim->blueprint;
	const struct lrc_geometry *geo = &blueprint->geo;
	u64 least = blueprint->least_blocks / geo->slot_blocks / max(blueprint->nr_disks, 1U) + 8;

	for (u64 slots = least; slots < 8 * least + 200; slots += slots / 16 + 1) {
		sim->member_blocks = lrc_slot_start(geo, slots) + LRC_SUPER_AREA;
		for (unsigned int i = 0; i < blueprint->nr_disks; i++)
			draft->devs[i].blocks = sim->member_blocks * draft->size_percent[i] / 100;
		if (!lrc_array_compose(&draft->super, &draft->options, draft->dev_list,
				       blueprint->nr_disks, &sim->why) &&
		    draft->super.size_blocks >= blueprint->least_blocks)
			return true;
	}
	return false;
}

static void age_counters(struct lrc_super *super, u64 age)
{
	super->generation += age;
	super->settled += age;
	super->checkpoint += age;
	super->log.sequence += age;
	super->log_limit += age;
	for (unsigned int i = 0; i < super->nr_members; i++) {
		super->members[i].offered += age;
		super->members[i].synced += age;
	}
}

static void compose(struct sim *sim, struct draft *draft)
{
	struct blueprint *blueprint = &sim->blueprint;

	draft->options = (struct lrc_format_options){
		.name = "sim",
		.layout = blueprint->layout,
		.geo = blueprint->geo,
		.placement = blueprint->placement,
		.spare = blueprint->spare,
		.sector_size = blueprint->sector_size,
		.fault_domains = name_domains(draft, 0, blueprint->fault_domains),
		.upgrade_domains = name_domains(draft, 1, blueprint->upgrade_domains),
	};
	for (unsigned int i = 0; i < blueprint->nr_disks; i++) {
		draft->devs[i].name = "new";
		draft->dev_list[i] = &draft->devs[i];
		draft->size_percent[i] = blueprint->mixed_sizes ? between(100, 180) : 100;
	}
	if (!fit_members(sim, draft)) {
		/* Not every layout can be placed in every set of domains or groups. */
		event("placed plainly, since %s", sim->why.text);
		blueprint->fault_domains = 0;
		blueprint->upgrade_domains = 0;
		draft->options.fault_domains = NULL;
		draft->options.upgrade_domains = NULL;
		draft->options.placement = LRC_PLACE_SPREAD;
		require(fit_members(sim, draft), "cannot format: %s", sim->why.text);
	}
	if (blueprint->size_percent) {
		draft->options.size_blocks = draft->super.size_blocks * blueprint->size_percent / 100;
		must(sim, lrc_array_compose(&draft->super, &draft->options, draft->dev_list,
					    blueprint->nr_disks, &sim->why));
	}
	age_counters(&draft->super, blueprint->age);
	if (blueprint->format_1)
		draft->super.features = 0;
	memcpy(draft->super.settings, blueprint->settings, sizeof(blueprint->settings));
}

static void format(struct sim *sim)
{
	struct draft *draft = must_alloc(sizeof(*draft));
	const struct lrc_super *super = &draft->super;

	compose(sim, draft);
	for (unsigned int i = 0; i < sim->blueprint.nr_disks; i++) {
		struct lrc_dev *dev;

		if (i == sim->nr_disks)
			disk_init(&sim->disks[sim->nr_disks++], i, draft->devs[i].blocks);
		sim->uuids[i] = super->members[i].uuid;
		dev = bus_open(&sim->bus, &sim->disks[i], i);
		require(!lrc_label_write(dev, super, &sim->uuids[i]), "cannot label %s", dev->name);
		lrc_dev_put(dev);
	}
	sim->members = lrc_first_fragments(sim->blueprint.nr_disks);
	sim->tolerance = lrc_layout_tolerance(super->layout);
	sim->size_sectors = 0;
	follow_growth(sim, super->size_blocks);
	event("(%u,%u,%u) on %u disks of %llu blocks, spare %u, placement %u, domains %u/%u",
	      super->layout.k, super->layout.l, super->layout.r, sim->nr_disks, sim->member_blocks,
	      super->spare, super->placement, sim->blueprint.fault_domains,
	      sim->blueprint.upgrade_domains);
	event("features %#llx%s", super->features,
	      contents_carry_crc ? "; each sector carries its CRC" : "");
	event("%llu blocks, sector %u, chunk %u, slot %u, log %u", super->size_blocks,
	      super->sector_size, super->geo.chunk_blocks, super->geo.slot_blocks,
	      super->geo.log_blocks);
	free(draft);
}

void sim_format(struct sim *sim)
{
	sim->model = must_alloc(sizeof(*sim->model));
	model_init(sim->model, sim->blueprint.sector_size);
	contents_carry_crc = sim->blueprint.contents_carry_crc;
	boot(sim, format);
}

struct sim *sim_create(const struct blueprint *blueprint)
{
	struct sim *sim = must_alloc(sizeof(*sim));

	sim->blueprint = *blueprint;
	sim->clients.workload = overwrites;
	sim_format(sim);
	return sim;
}

struct blueprint plain_blueprint(u8 k, u8 l, u8 r, unsigned int nr_disks)
{
	return (struct blueprint){
		.layout = { k, l, r },
		.geo = { .chunk_blocks = 2, .slot_blocks = 16, .log_blocks = 128 },
		.nr_disks = nr_disks,
		.sector_size = LRC_BLOCK_SIZE,
		.least_blocks = 1024,
		.settings[LRC_SET_JOURNAL_ENTRIES] = 1024 + 1,
	};
}

static void fill_up(struct sim *sim)
{
	assemble(sim, 0);
	fill(sim, 100);
}

struct sim *filled_array(struct blueprint blueprint)
{
	struct sim *sim = sim_create(&blueprint);

	boot(sim, fill_up);
	return sim;
}
