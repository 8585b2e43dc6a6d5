// SPDX-License-Identifier: GPL-2.0-only
#include "format/super.h"

#define CRC_START	offsetof(struct lrc_disk_super, bytes)

static bool plain_text(const char *text, size_t size, const char *marks)
{
	size_t i;

	for (i = 0; i < size && text[i]; i++) {
		char c = text[i];

		if (!(c >= '0' && c <= '9') && !(c >= 'a' && c <= 'z') && !(c >= 'A' && c <= 'Z') &&
		    !strchr(marks, c))
			return false;
	}
	return i < size;
}

/* The name becomes a device's, so it keeps to what udev leaves as it is. */
const char *lrc_name_check(const char *name)
{
	if (!name[0] || name[0] == '-' || name[0] == '.' ||
	    !plain_text(name, LRC_NAME_SIZE, "#+-.:=@_") || !strcmp(name, "control"))
		return "a name is 1 to 127 letters, digits or #+-.:=@_, does not start with - or ., and is not \"control\"";
	return NULL;
}

const char *lrc_domain_check(const char *domain)
{
	if (!plain_text(domain, LRC_DOMAIN_SIZE, "-._") || domain[0] == '-')
		return "a domain is up to 15 letters, digits or -._, and does not start with -";
	return NULL;
}

const char *lrc_geometry_check(const struct lrc_geometry *geo)
{
	if (!is_power_of_2(geo->chunk_blocks) || geo->chunk_blocks > LRC_MAX_CHUNK_BLOCKS)
		return "a chunk is a power of two from 4 KiB to 64 KiB";
	if (!is_power_of_2(geo->slot_blocks) || geo->slot_blocks > LRC_MAX_SLOT_BLOCKS ||
	    geo->slot_blocks < max(LRC_MIN_SLOT_ROWS * geo->chunk_blocks, LRC_RECORD_BLOCKS))
		return "a slot is a power of two up to 32 MiB, and at least four chunks and 64 KiB";
	if (!is_power_of_2(geo->log_blocks) || geo->log_blocks < LRC_MIN_LOG_BLOCKS ||
	    geo->log_blocks > LRC_MAX_LOG_BLOCKS)
		return "a log ring is a power of two from 256 KiB to 32 MiB";
	return NULL;
}

int lrc_super_find_member(const struct lrc_super *super, const uuid_t *uuid)
{
	unsigned int i;

	for (i = 0; i < super->nr_members; i++)
		if (super->members[i].state != LRC_MEMBER_VACANT &&
		    uuid_equal(&super->members[i].uuid, uuid))
			return (int)i;
	return -ENOENT;
}

void lrc_super_domains(const struct lrc_super *super, unsigned int index, u16 *fault, u16 *upgrade)
{
	const struct lrc_member_record *member = &super->members[index];
	unsigned int i = index + 1;

	*fault = 0;
	*upgrade = 0;
	while (i--) {
		const struct lrc_member_record *other = &super->members[i];

		if (other->state == LRC_MEMBER_VACANT)
			continue;
		if (member->fault_domain[0] && !strcmp(member->fault_domain, other->fault_domain))
			*fault = i + 1;
		if (member->upgrade_domain[0] &&
		    !strcmp(member->upgrade_domain, other->upgrade_domain))
			*upgrade = i + 1;
	}
}

bool lrc_super_holds_place(const struct lrc_super *super, const struct lrc_place *place,
			   u32 blocks, bool in_log)
{
	const struct lrc_geometry *geo = &super->geo;
	u64 slots_start = lrc_slot_start(geo, 0);
	unsigned int i;

	for (i = 0; i < place->copies; i++) {
		const struct lrc_member_record *member = &super->members[place->member[i]];
		u64 block = place->block[i];

		if (member->state == LRC_MEMBER_VACANT)
			return false;
		if (in_log) {
			if (block < LRC_SUPER_AREA || block + blocks > slots_start)
				return false;
		} else if (block < slots_start ||
			   block >= lrc_slot_start(geo, lrc_member_slots(geo, member->blocks)) ||
			   ((block - slots_start) & (geo->slot_blocks - 1)) + blocks >
			   geo->slot_blocks) {
			return false;
		}
	}
	return true;
}

static void encode_member(struct lrc_disk_member *disk, const struct lrc_member_record *member)
{
	if (member->state == LRC_MEMBER_VACANT)
		return;
	memcpy(disk->uuid, &member->uuid, sizeof(disk->uuid));
	disk->blocks = cpu_to_le64(member->blocks);
	disk->offered = cpu_to_le64(member->offered);
	disk->synced = cpu_to_le64(member->synced);
	disk->rewound = cpu_to_le64(member->rewound);
	disk->absent_since = cpu_to_le64(member->absent_since);
	disk->read_errors = cpu_to_le64(member->faults[LRC_FAULT_READ]);
	disk->write_errors = cpu_to_le64(member->faults[LRC_FAULT_WRITE]);
	disk->checksum_errors = cpu_to_le64(member->faults[LRC_FAULT_CHECKSUM]);
	disk->state = member->state;
	disk->flags = member->flags;
	disk->group = member->group;
	disk->replacement = cpu_to_le16(member->replacement);
	strscpy(disk->fault_domain, member->fault_domain, LRC_DOMAIN_SIZE);
	strscpy(disk->upgrade_domain, member->upgrade_domain, LRC_DOMAIN_SIZE);
}

static void encode_chain(struct lrc_disk_chain *disk, const struct lrc_chain *chain)
{
	disk->epoch = cpu_to_le64(chain->epoch);
	disk->sequence = cpu_to_le64(chain->sequence);
	lrc_place_encode(&disk->place, &chain->place);
}

static void encode_jobs(struct lrc_disk_super *disk, const struct lrc_super *super)
{
	u32 flags = (super->jobs_wanted & BIT(LRC_JOB_DEFRAG) ? LRC_DEFRAG_WANTED : 0) |
		    (super->jobs_paused & BIT(LRC_JOB_DEFRAG) ? LRC_DEFRAG_PAUSED : 0);

	disk->jobs_wanted = cpu_to_le32(super->jobs_wanted & LRC_FIRST_JOBS);
	disk->jobs_paused = cpu_to_le32(super->jobs_paused & LRC_FIRST_JOBS);
	disk->defrag_flags = cpu_to_le32(flags);
	disk->defrag_cursor = cpu_to_le64(super->defrag_cursor);
}

u32 lrc_super_encode(void *data, const struct lrc_super *super)
{
	struct lrc_disk_super *disk = data;
	size_t bytes = struct_size(disk, members, super->nr_members);
	unsigned int i;

	memset(data, 0, round_up(bytes, LRC_BLOCK_SIZE));
	memcpy(disk->magic, LRC_SUPER_MAGIC, sizeof(disk->magic));
	disk->bytes = cpu_to_le32(bytes);
	disk->version = cpu_to_le32(LRC_FORMAT_VERSION);
	disk->flags = cpu_to_le32(super->flags);
	disk->compat = cpu_to_le64(super->compat);
	disk->ro_compat = cpu_to_le64(super->ro_compat);
	disk->incompat = cpu_to_le64(super->features);
	memcpy(disk->array_uuid, &super->array_uuid, sizeof(disk->array_uuid));
	strscpy(disk->name, super->name, LRC_NAME_SIZE);
	disk->generation = cpu_to_le64(super->generation);
	disk->settled = cpu_to_le64(super->settled);
	disk->created = cpu_to_le64(super->created);
	disk->size_blocks = cpu_to_le64(super->size_blocks);
	disk->chunk_blocks = cpu_to_le32(super->geo.chunk_blocks);
	disk->slot_blocks = cpu_to_le32(super->geo.slot_blocks);
	disk->log_blocks = cpu_to_le32(super->geo.log_blocks);
	disk->sector_size = cpu_to_le32(super->sector_size);
	disk->k = super->layout.k;
	disk->l = super->layout.l;
	disk->r = super->layout.r;
	disk->placement = super->placement;
	disk->old_k = super->old_layout.k;
	disk->old_l = super->old_layout.l;
	disk->old_r = super->old_layout.r;
	disk->spare = super->spare;
	encode_jobs(disk, super);
	disk->scrub_cursor = cpu_to_le32(super->scrub_cursor);
	disk->nr_members = cpu_to_le32(super->nr_members);
	disk->scrub_finished = cpu_to_le64(super->scrub_finished);
	disk->scrub_mended = cpu_to_le64(super->scrub_mended);
	disk->scrub_skipped = cpu_to_le64(super->scrub_skipped);
	disk->checkpoint = cpu_to_le64(super->checkpoint);
	for (i = 0; i < LRC_NR_TREES; i++) {
		lrc_entry_encode(&disk->roots[i].ptr, super->roots[i].ptr);
		disk->roots[i].height = cpu_to_le32(super->roots[i].height);
	}
	disk->log_limit = cpu_to_le64(super->log_limit);
	encode_chain(&disk->log, &super->log);
	encode_chain(&disk->table, &super->table);
	for (i = 0; i < LRC_SETTING_SLOTS; i++)
		disk->settings[i] = cpu_to_le64(super->settings[i]);
	for (i = 0; i < super->nr_members; i++)
		encode_member(&disk->members[i], &super->members[i]);
	return DIV_ROUND_UP(bytes, LRC_BLOCK_SIZE);
}

static u32 super_crc(const struct lrc_disk_super *disk)
{
	return lrc_crc((const u8 *)disk + CRC_START, le32_to_cpu(disk->bytes) - CRC_START);
}

void lrc_super_address(void *data, const uuid_t *member)
{
	struct lrc_disk_super *disk = data;

	memcpy(disk->member_uuid, member, sizeof(disk->member_uuid));
	disk->crc = cpu_to_le32(super_crc(disk));
}

static void decode_member(struct lrc_member_record *member, const struct lrc_disk_member *disk)
{
	memcpy(&member->uuid, disk->uuid, sizeof(disk->uuid));
	member->blocks = le64_to_cpu(disk->blocks);
	member->offered = le64_to_cpu(disk->offered);
	member->synced = le64_to_cpu(disk->synced);
	member->rewound = le64_to_cpu(disk->rewound);
	member->absent_since = le64_to_cpu(disk->absent_since);
	member->faults[LRC_FAULT_READ] = le64_to_cpu(disk->read_errors);
	member->faults[LRC_FAULT_WRITE] = le64_to_cpu(disk->write_errors);
	member->faults[LRC_FAULT_CHECKSUM] = le64_to_cpu(disk->checksum_errors);
	member->state = disk->state;
	member->flags = disk->flags;
	member->group = disk->group;
	member->replacement = le16_to_cpu(disk->replacement);
	memcpy(member->fault_domain, disk->fault_domain, LRC_DOMAIN_SIZE);
	memcpy(member->upgrade_domain, disk->upgrade_domain, LRC_DOMAIN_SIZE);
}

static bool decode_chain(struct lrc_chain *chain, const struct lrc_disk_chain *disk)
{
	chain->epoch = le64_to_cpu(disk->epoch);
	chain->sequence = le64_to_cpu(disk->sequence);
	return lrc_place_decode(&chain->place, &disk->place);
}

/* Defragmenting is only a hint, so any value will do for its fields. */
static bool decode_jobs(struct lrc_super *super, const struct lrc_disk_super *disk)
{
	u32 wanted = le32_to_cpu(disk->jobs_wanted), paused = le32_to_cpu(disk->jobs_paused);
	u32 flags = le32_to_cpu(disk->defrag_flags);

	super->jobs_wanted = wanted | (flags & LRC_DEFRAG_WANTED ? BIT(LRC_JOB_DEFRAG) : 0);
	super->jobs_paused = paused | (flags & LRC_DEFRAG_PAUSED ? BIT(LRC_JOB_DEFRAG) : 0);
	super->defrag_cursor = le64_to_cpu(disk->defrag_cursor);
	return !((wanted | paused) & ~LRC_FIRST_JOBS);
}

/* This and the next two return the name of a field that is out of range, or NULL. */
static const char *decode_fields(struct lrc_super *super, const struct lrc_disk_super *disk)
{
	unsigned int i;

	memset(super, 0, sizeof(*super));
	super->flags = le32_to_cpu(disk->flags);
	super->compat = le64_to_cpu(disk->compat);
	super->ro_compat = le64_to_cpu(disk->ro_compat);
	super->features = le64_to_cpu(disk->incompat);
	memcpy(&super->array_uuid, disk->array_uuid, sizeof(disk->array_uuid));
	memcpy(&super->member_uuid, disk->member_uuid, sizeof(disk->member_uuid));
	memcpy(super->name, disk->name, LRC_NAME_SIZE);
	super->generation = le64_to_cpu(disk->generation);
	super->settled = le64_to_cpu(disk->settled);
	super->created = le64_to_cpu(disk->created);
	super->size_blocks = le64_to_cpu(disk->size_blocks);
	super->geo.chunk_blocks = le32_to_cpu(disk->chunk_blocks);
	super->geo.slot_blocks = le32_to_cpu(disk->slot_blocks);
	super->geo.log_blocks = le32_to_cpu(disk->log_blocks);
	super->sector_size = le32_to_cpu(disk->sector_size);
	super->layout = (struct lrc_layout){ disk->k, disk->l, disk->r };
	super->old_layout = (struct lrc_layout){ disk->old_k, disk->old_l, disk->old_r };
	super->placement = disk->placement;
	super->spare = disk->spare;
	if (!decode_jobs(super, disk))
		return "jobs";
	super->scrub_cursor = le32_to_cpu(disk->scrub_cursor);
	super->scrub_finished = le64_to_cpu(disk->scrub_finished);
	super->scrub_mended = le64_to_cpu(disk->scrub_mended);
	super->scrub_skipped = le64_to_cpu(disk->scrub_skipped);
	super->checkpoint = le64_to_cpu(disk->checkpoint);
	for (i = 0; i < LRC_NR_TREES; i++) {
		super->roots[i].ptr = lrc_entry_decode(&disk->roots[i].ptr);
		super->roots[i].height = le32_to_cpu(disk->roots[i].height);
	}
	super->log_limit = le64_to_cpu(disk->log_limit);
	for (i = 0; i < LRC_SETTING_SLOTS; i++)
		super->settings[i] = le64_to_cpu(disk->settings[i]);

	super->nr_members = le32_to_cpu(disk->nr_members);
	if (!super->nr_members || super->nr_members > LRC_MEMBER_INDEXES ||
	    struct_size(disk, members, super->nr_members) > le32_to_cpu(disk->bytes))
		return "number of members";
	for (i = 0; i < super->nr_members; i++)
		if (disk->members[i].state != LRC_MEMBER_VACANT)
			decode_member(&super->members[i], &disk->members[i]);
	if (!decode_chain(&super->log, &disk->log))
		return "place of the log";
	if (!decode_chain(&super->table, &disk->table))
		return "place of the region table";
	return NULL;
}

static const char *check_members(const struct lrc_super *super)
{
	unsigned int i, present = 0;
	u64 blocks = 0;

	for (i = 0; i < super->nr_members; i++) {
		const struct lrc_member_record *member = &super->members[i];

		if (member->state == LRC_MEMBER_VACANT)
			continue;
		if (member->state > LRC_MEMBER_FAILED || (member->flags & ~LRC_MEMBER_FLAGS))
			return "state of a member";
		if (lrc_super_find_member(super, &member->uuid) != (int)i)
			return "UUID of a member";
		if (member->blocks >= LRC_MAX_SIZE_BLOCKS ||
		    !lrc_member_slots(&super->geo, member->blocks))
			return "size of a member";
		if (member->group >= LRC_MAX_FRAGMENTS && member->group != LRC_NO_GROUP)
			return "group of a member";
		if (member->replacement != LRC_NO_MEMBER &&
		    (member->replacement >= super->nr_members || member->replacement == i ||
		     super->members[member->replacement].state == LRC_MEMBER_VACANT))
			return "heir of a member";
		if (lrc_domain_check(member->fault_domain) ||
		    lrc_domain_check(member->upgrade_domain))
			return "domain of a member";
		present++;
		blocks += member->blocks;
	}
	if (present < lrc_layout_width(super->layout))
		return "number of members";
	if (!super->size_blocks || super->size_blocks > min(blocks, LRC_MAX_SIZE_BLOCKS))
		return "size";
	return NULL;
}

static const char *check_fields(const struct lrc_super *super)
{
	const struct lrc_layout *old = &super->old_layout;
	unsigned int i;

	if ((super->flags & ~LRC_SUPER_FLAGS) ||
	    ((super->flags & LRC_SUPER_CONVERT_CHECKSUMS) &&
	     !lrc_has_feature(super->features, LRC_FEATURE_CHECKSUM_V2)))
		return "flags";
	if (lrc_name_check(super->name))
		return "name";
	if (super->generation > LRC_MAX_GENERATION || super->settled > super->generation ||
	    super->checkpoint > LRC_MAX_GENERATION)
		return "generation";
	if (lrc_geometry_check(&super->geo))
		return "geometry";
	if (super->sector_size != 512 && super->sector_size != LRC_BLOCK_SIZE)
		return "sector size";
	if (lrc_layout_check(super->layout.k, super->layout.l, super->layout.r) ||
	    lrc_layout_check(old->k, old->l, old->r))
		return "layout";
	if (super->placement > LRC_PLACE_GROUPED)
		return "placement";
	for (i = 0; i < LRC_NR_TREES; i++)
		if (!super->roots[i].height || super->roots[i].height > LRC_MAX_HEIGHT ||
		    !lrc_pointer_valid(super->roots[i].ptr, true))
			return "root of a tree";
	for (i = 0; i < LRC_NR_SETTINGS; i++)
		if (lrc_super_setting(super, i) < lrc_settings[i].min ||
		    lrc_super_setting(super, i) > lrc_settings[i].max)
			return lrc_settings[i].name;
	if (!super->log.sequence || super->log.sequence > LRC_MAX_GENERATION ||
	    (super->log_limit && super->log_limit < super->log.sequence) ||
	    (!super->log.place.copies && super->log_limit != super->log.sequence) ||
	    !lrc_super_holds_place(super, &super->log.place, LRC_RECORD_BLOCKS, true))
		return "place of the log";
	if (super->table.sequence > LRC_MAX_TABLE_RECORDS ||
	    !super->table.sequence != !super->table.place.copies ||
	    !lrc_super_holds_place(super, &super->table.place, 1, false))
		return "place of the region table";
	return check_members(super);
}

int lrc_super_decode(struct lrc_super *super, const void *data, struct lrc_error *why)
{
	const struct lrc_disk_super *disk = data;
	u64 unknown = le64_to_cpu(disk->incompat) & ~LRC_KNOWN_INCOMPAT;
	u32 bytes = le32_to_cpu(disk->bytes);
	const char *field;

	if (memcmp(disk->magic, LRC_SUPER_MAGIC, sizeof(disk->magic)) != 0)
		return lrc_refuse(why, -ENODATA, "it has no dm-lrc superblock");
	if (bytes < sizeof(*disk) || bytes > LRC_SUPER_BYTES ||
	    le32_to_cpu(disk->crc) != super_crc(disk))
		return lrc_refuse(why, -EBADMSG, "its superblock has a wrong checksum");
	if (le32_to_cpu(disk->version) != LRC_FORMAT_VERSION)
		return lrc_refuse(why, -EOPNOTSUPP,
				  "it has format version %u, and this dm-lrc knows only version %u",
				  le32_to_cpu(disk->version), LRC_FORMAT_VERSION);
	if (unknown)
		return lrc_refuse(why, -EOPNOTSUPP,
				  "it uses features (0x%llx) that need a newer dm-lrc", unknown);

	field = decode_fields(super, disk);
	if (!field)
		field = check_fields(super);
	if (field)
		return lrc_refuse(why, -EUCLEAN, "its superblock is damaged: bad %s", field);
	return 0;
}
