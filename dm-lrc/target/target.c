// SPDX-License-Identifier: GPL-2.0-only
/*
 * The device-mapper methods; Documentation/target.md says what users see of them.
 * No bio is remapped: the engine copies its data, and does its own I/O.
 */
#include <linux/module.h>

#include "array/message.h"
#include "array/report.h"
#include "array/table_line.h"
#include "target/bio.h"
#include "target/compat.h"
#include "target/disk.h"
#include "target/engine.h"
#include "target/target.h"

/* Limits that are only advice: the engine takes whatever fits in a bio. */
#define MAX_IO_SECTORS		(SZ_4M >> SECTOR_SHIFT)
#define MAX_ZEROING_SECTORS	(SZ_2G >> SECTOR_SHIFT)

struct lrc_target {
	struct lrc_array *array;
	u32 sector_mask;	/* the bits that are clear in an aligned sector number */
	struct lrc_engine *engine;
	struct lrc_engine_table table;
	unsigned int nr_members;
	struct dm_dev *members[LRC_MEMBER_INDEXES];	/* in the table's order; NULL is "-" */
};

static int take_member(struct lrc_target *target, const char *path, struct dm_dev **member,
		       struct lrc_error *why)
{
	struct lrc_engine_table *table = &target->table;
	struct dm_target *ti = table->ti;
	struct lrc_error cause;
	struct lrc_dev *dev;
	unsigned int i;
	int error;

	error = dm_get_device(ti, path, dm_table_get_mode(ti->table), member);
	if (error == -EBUSY)
		return lrc_refuse(why, error, "%.128s is in use", path);
	if (error)
		return lrc_refuse(why, error, "%.128s cannot be opened: error %d", path, error);

	dev = lrc_disk_claim((*member)->bdev, dm_table_get_md(ti->table), !table->readonly, &cause);
	if (IS_ERR(dev))
		return lrc_refuse(why, PTR_ERR(dev), "%.128s %s", path, cause.text);
	table->devs[table->nr_devs++] = dev;
	for (i = 0; i + 1 < table->nr_devs; i++)
		if (table->devs[i] == dev)
			return lrc_refuse(why, -EINVAL, "%.128s is named twice", path);
	return 0;
}

static int check_geometry(struct dm_target *ti, const struct lrc_super *super,
			  struct lrc_error *why)
{
	struct gendisk *disk = dm_disk(dm_table_get_md(ti->table));
	u64 sectors = READ_ONCE(super->size_blocks) * LRC_BLOCK_SECTORS;

	if (ti->len > sectors)
		return lrc_refuse(why, -EINVAL,
				  "the table has %llu sectors, and the array only %llu",
				  (u64)ti->len, sectors);
	if (!IS_ALIGNED(ti->len, super->sector_size >> SECTOR_SHIFT))
		return lrc_refuse(why, -EINVAL, "the table's length is no multiple of %u bytes",
				  super->sector_size);
	/* See lrc_iterate_devices(). */
	if (get_capacity(disk) && queue_logical_block_size(disk->queue) != super->sector_size)
		return lrc_refuse(why, -EINVAL,
				  "the mapped device has sectors of %u bytes, and the array of %u: create a new device",
				  queue_logical_block_size(disk->queue), super->sector_size);
	return 0;
}

static int construct(struct lrc_target *target, unsigned int argc, char **argv,
		     struct lrc_error *why)
{
	struct dm_target *ti = target->table.ti;
	struct lrc_table_line line;
	struct lrc_engine *engine;
	unsigned int i;
	int error;

	error = lrc_table_line_parse(&line, argc, argv, why);
	if (error)
		return error;
	target->table.force = line.force;
	target->table.readonly = !(dm_table_get_mode(ti->table) & BLK_OPEN_WRITE);
	target->nr_members = line.nr_members;
	for (i = 0; i < line.nr_members; i++) {
		if (lrc_table_line_missing(line.members[i]))
			continue;
		error = take_member(target, line.members[i], &target->members[i], why);
		if (error)
			return error;
	}

	engine = lrc_engine_get(&target->table, why);
	if (IS_ERR(engine))
		return PTR_ERR(engine);
	target->engine = engine;
	target->array = lrc_engine_array(engine);
	target->sector_mask = (lrc_array_super(target->array)->sector_size >> SECTOR_SHIFT) - 1;
	return check_geometry(ti, lrc_array_super(target->array), why);
}

static void lrc_dtr(struct dm_target *ti)
{
	struct lrc_target *target = ti->private;
	unsigned int i;

	if (target->engine)
		lrc_engine_put(target->engine, &target->table);
	for (i = 0; i < target->table.nr_devs; i++)
		lrc_disk_unclaim(target->table.devs[i]);
	lrc_disks_wait_closed();
	for (i = 0; i < target->nr_members; i++)
		if (target->members[i])
			dm_put_device(ti, target->members[i]);
	kfree(target);
}

static int lrc_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct lrc_target *target = kzalloc(sizeof(*target), GFP_KERNEL);
	struct lrc_error why;
	unsigned int noio;
	int error;

	if (!target) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	ti->private = target;
	target->table.ti = ti;

	/* The mapped device may be suspended, so reclaim must not write to it. */
	noio = memalloc_noio_save();
	error = construct(target, argc, argv, &why);
	memalloc_noio_restore(noio);
	if (error) {
		pr_err("%s: table refused: %s\n", dm_table_device_name(ti->table), why.text);
		ti->error = "Table refused";
		lrc_dtr(ti);
		return error;
	}

	ti->per_io_data_size = sizeof(struct lrc_bio);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->num_write_zeroes_bios = 1;
	return 0;
}

static int lrc_map(struct dm_target *ti, struct bio *bio)
{
	struct lrc_bio *io = dm_per_bio_data(bio, sizeof(*io));
	struct lrc_target *target = ti->private;

	if (unlikely(!lrc_bio_init(io, bio)))
		return DM_MAPIO_KILL;
	if (unlikely((io->req.sector | io->req.sectors) & target->sector_mask))
		return DM_MAPIO_KILL;
	if (unlikely(!io->req.sectors && io->req.op != LRC_REQ_FLUSH))
		bio_endio(bio);
	else
		lrc_array_submit(target->array, &io->req);
	return DM_MAPIO_SUBMITTED;
}

/* There is no presuspend: the file system has yet to drain then, and may need the cleaner. */
static void lrc_postsuspend(struct dm_target *ti)
{
	struct lrc_target *target = ti->private;
	unsigned int noio = memalloc_noio_save();

	lrc_engine_suspend(target->engine);
	memalloc_noio_restore(noio);
}

static bool any_rotational(const struct lrc_target *target)
{
	unsigned int i;

	for (i = 0; i < target->table.nr_devs; i++)
		if (target->table.devs[i]->rotational)
			return true;
	return false;
}

static int lrc_preresume(struct dm_target *ti)
{
	struct lrc_target *target = ti->private;
	unsigned int noio = memalloc_noio_save();
	struct lrc_error why;
	int error;

	if (any_rotational(target))
		lrc_flag_rotational(dm_disk(dm_table_get_md(ti->table))->queue);
	error = lrc_engine_resume(target->engine, &target->table, &why);
	memalloc_noio_restore(noio);
	if (error)
		pr_err("%s: cannot resume: %s\n", lrc_array_super(target->array)->name, why.text);
	return error;
}

static void emit_table(struct lrc_target *target, struct lrc_text *out)
{
	unsigned int i;

	lrc_emit(out, "%u", target->nr_members);
	for (i = 0; i < target->nr_members; i++)
		lrc_emit(out, " %s", target->members[i] ? target->members[i]->name : "-");
}

static void emit_info(struct lrc_target *target, struct lrc_text *out)
{
	struct lrc_status *status;
	const char *failure;
	unsigned int noio;

	if (!lrc_engine_running(target->engine, &failure)) {
		lrc_emit(out, "stopped");
		return;
	}
	noio = memalloc_noio_save();
	status = kvzalloc(sizeof(*status), GFP_KERNEL);
	if (status) {
		lrc_array_status(target->array, status);
		lrc_report_line(out, status);
	} else {
		lrc_emit(out, "Error");
	}
	kvfree(status);
	memalloc_noio_restore(noio);
}

static void lrc_status(struct dm_target *ti, status_type_t type, unsigned int status_flags,
		       char *result, unsigned int maxlen)
{
	struct lrc_text out = lrc_text_begin(result, maxlen);
	struct lrc_target *target = ti->private;
	const unsigned int *version = ti->type->version;

	switch (type) {
	case STATUSTYPE_INFO:
		emit_info(target, &out);
		break;
	case STATUSTYPE_TABLE:
		emit_table(target, &out);
		break;
	case STATUSTYPE_IMA:
		lrc_emit(&out, "target_name=%s,target_version=%u.%u.%u,array_uuid=%pU,members=%u;",
			 ti->type->name, version[0], version[1], version[2],
			 &lrc_array_super(target->array)->array_uuid, target->table.nr_devs);
		break;
	}
}

static int lrc_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		       unsigned int maxlen)
{
	struct lrc_target *target = ti->private;
	unsigned int noio = memalloc_noio_save();
	struct lrc_error why;
	const char *failure;
	bool running;
	int ret;

	running = lrc_engine_running(target->engine, &failure);
	ret = lrc_message_run(running ? target->array : NULL, failure, argc, argv, result, maxlen,
			      &why);
	memalloc_noio_restore(noio);
	if (why.text[0])
		pr_warn("%s: message refused: %s\n", lrc_array_super(target->array)->name,
			why.text);
	return ret;
}

/*
 * Visits nothing, so that no member's limits or missing features reach the mapped
 * device. Without this method, device-mapper would turn write-zeroes off. It also
 * makes a reload keep the old table's limits, which suits tables of one array.
 */
static int lrc_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	return 0;
}

static void lrc_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct lrc_target *target = ti->private;
	const struct lrc_super *super = lrc_array_super(target->array);

	limits->logical_block_size = super->sector_size;
	limits->physical_block_size = LRC_BLOCK_SIZE;
	limits->io_min = LRC_BLOCK_SIZE;
	limits->io_opt = super->layout.k * super->geo.chunk_blocks * LRC_BLOCK_SIZE;
	limits->max_hw_sectors = MAX_IO_SECTORS;
	limits->max_sectors = MAX_IO_SECTORS;
	limits->discard_granularity = LRC_BLOCK_SIZE;
	lrc_limit_zeroing(limits, MAX_ZEROING_SECTORS);
	lrc_limit_no_polling(limits);
	if (any_rotational(target))
		lrc_limit_rotational(limits);
}

struct target_type lrc_target_type = {
	.name = "lrc",
	.version = { 1, 0, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = lrc_ctr,
	.dtr = lrc_dtr,
	.map = lrc_map,
	.postsuspend = lrc_postsuspend,
	.preresume = lrc_preresume,
	.status = lrc_status,
	.message = lrc_message,
	.iterate_devices = lrc_iterate_devices,
	.io_hints = lrc_io_hints,
};
