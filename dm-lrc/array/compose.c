// SPDX-License-Identifier: GPL-2.0-only
/* A new array is nothing but its superblocks, so making one takes no time at any size. */
#include "array/array.h"
#include "space/capacity.h"

static int choose_geometry(struct lrc_super *super, const struct lrc_geometry *wanted,
			   struct lrc_dev *const *devs, unsigned int nr_devs, struct lrc_error *why)
{
	struct lrc_geometry *geo = &super->geo;
	u64 smallest = U64_MAX;
	const char *problem;
	unsigned int i;

	for (i = 0; i < nr_devs; i++)
		smallest = min(smallest, devs[i]->blocks);
	lrc_geometry_choose(geo, smallest);
	geo->chunk_blocks = wanted->chunk_blocks ? wanted->chunk_blocks : geo->chunk_blocks;
	geo->slot_blocks = wanted->slot_blocks ? wanted->slot_blocks : geo->slot_blocks;
	geo->log_blocks = wanted->log_blocks ? wanted->log_blocks : geo->log_blocks;
	problem = lrc_geometry_check(geo);
	return problem ? lrc_refuse(why, -EINVAL, "%s", problem) : 0;
}

static int set_domain(char *domain, const char *const *names, unsigned int index,
		      struct lrc_error *why)
{
	const char *problem = names ? lrc_domain_check(names[index]) : NULL;

	if (problem)
		return lrc_refuse(why, -EINVAL, "%s", problem);
	strscpy(domain, names ? names[index] : "", LRC_DOMAIN_SIZE);
	return 0;
}

static int add_members(struct lrc_super *super, const struct lrc_format_options *options,
		       struct lrc_dev *const *devs, struct lrc_error *why)
{
	unsigned int i;
	int err = 0;

	for (i = 0; i < super->nr_members && !err; i++) {
		struct lrc_member_record *record = &super->members[i];

		if (!lrc_member_slots(&super->geo, devs[i]->blocks))
			return lrc_refuse(why, -ENOSPC, "%s is too small", devs[i]->name);
		uuid_gen(&record->uuid);
		record->blocks = devs[i]->blocks;
		record->offered = super->generation;
		record->synced = super->generation;
		record->state = LRC_MEMBER_ONLINE;
		record->group = LRC_NO_GROUP;
		record->replacement = LRC_NO_MEMBER;
		err = set_domain(record->fault_domain, options->fault_domains, i, why);
		if (!err)
			err = set_domain(record->upgrade_domain, options->upgrade_domains, i, why);
	}
	return err;
}

static int size_device(struct lrc_super *super, struct lrc_placer *placer, const struct lrc_code *code,
	       struct lrc_error *why)
{
	struct lrc_budget budget;
	unsigned int i;
	int err;

	placer->placement = super->placement;
	placer->nr_sites = super->nr_members;
	for (i = 0; i < super->nr_members; i++) {
		struct lrc_site *site = &placer->sites[i];

		site->slots = lrc_member_slots(&super->geo, super->members[i].blocks);
		site->free = site->slots;
		site->use = LRC_SITE_ONLINE;
		site->group = LRC_NO_GROUP;
		lrc_super_domains(super, i, &site->fault_domain, &site->upgrade_domain);
	}
	if (super->placement == LRC_PLACE_GROUPED)
		lrc_place_assign_groups(placer, code, false);
	for (i = 0; i < super->nr_members; i++)
		super->members[i].group = placer->sites[i].group;
	err = lrc_place_check(placer, code, why->text, sizeof(why->text));
	if (err)
		return err;

	lrc_budget_compute(&budget, &super->geo, super->layout,
			   lrc_place_count(placer, code, super->spare), super->nr_members);
	if (!budget.usable_blocks)
		return lrc_refuse(why, -ENOSPC, "the disks leave no usable space %s",
				  super->spare ? "with that much spare room" :
						 "with slots of this size");
	if (super->size_blocks > budget.usable_blocks)
		return lrc_refuse(why, -ENOSPC, "the size is more than the %llu MiB that fit",
				  budget.usable_blocks >> (20 - LRC_BLOCK_SHIFT));
	if (!super->size_blocks)
		super->size_blocks = min(budget.usable_blocks, LRC_MAX_SIZE_BLOCKS);
	return 0;
}

static int check_options(const struct lrc_format_options *options, unsigned int nr_devs,
			 struct lrc_error *why)
{
	struct lrc_layout layout = options->layout;
	const char *problem = lrc_name_check(options->name);
	unsigned int width = lrc_layout_width(layout);

	if (!problem)
		problem = lrc_layout_check(layout.k, layout.l, layout.r);
	if (problem)
		return lrc_refuse(why, -EINVAL, "%s", problem);
	if (nr_devs > LRC_MAX_MEMBERS)
		return lrc_refuse(why, -EINVAL, "an array has at most %u members", LRC_MAX_MEMBERS);
	if (nr_devs < (u64)width + options->spare)
		return lrc_refuse(why, -EINVAL,
				  "too few disks: layout %u,%u,%u%s needs %llu, and there are %u",
				  layout.k, layout.l, layout.r,
				  options->spare ? " with its spare room" : "",
				  (u64)width + options->spare, nr_devs);
	if (options->sector_size && options->sector_size != 512 &&
	    options->sector_size != LRC_BLOCK_SIZE)
		return lrc_refuse(why, -EINVAL, "the sector size is 512 or 4096");
	return 0;
}

int lrc_array_compose(struct lrc_super *super, const struct lrc_format_options *options,
		      struct lrc_dev *const *devs, unsigned int nr_devs, struct lrc_error *why)
{
	int err = check_options(options, nr_devs, why);
	struct lrc_placer *placer;
	struct lrc_code *code;
	unsigned int i;

	if (err)
		return err;
	memset(super, 0, sizeof(*super));
	uuid_gen(&super->array_uuid);
	strscpy(super->name, options->name, sizeof(super->name));
	super->features = LRC_ALL_FEATURES;
	super->generation = 1;
	super->created = ktime_get_real_seconds();
	super->size_blocks = options->size_blocks;
	super->sector_size = options->sector_size ? options->sector_size : LRC_BLOCK_SIZE;
	super->layout = options->layout;
	super->old_layout = options->layout;
	super->placement = options->placement;
	super->spare = options->spare;
	for (i = 0; i < LRC_NR_TREES; i++)
		super->roots[i].height = 1;
	super->log.sequence = 1;
	super->log_limit = 1;
	super->nr_members = nr_devs;
	err = choose_geometry(super, &options->geo, devs, nr_devs, why);
	if (!err)
		err = add_members(super, options, devs, why);
	if (err)
		return err;

	code = lrc_code_create(options->layout);
	if (IS_ERR(code))
		return lrc_refuse(why, -ENOMEM, "out of memory");
	placer = kvzalloc(sizeof(*placer), GFP_KERNEL);
	err = placer ? size_device(super, placer, code, why) :
		       lrc_refuse(why, -ENOMEM, "out of memory");
	kvfree(placer);
	lrc_code_destroy(code);
	return err;
}
