/* SPDX-License-Identifier: GPL-2.0-only */
/* One simulated machine with one array. README.md says how the parts fit. */
#ifndef SIM_SIM_H
#define SIM_SIM_H

#include <shim/fiber.h>

#include "array/status.h"
#include "bus.h"
#include "model.h"

#define MAX_STREAMS	8

struct lrc_region;

/* What all the seeds did, so that a run shows how much it covered. */
struct tally {
	u64 crashes, crashes_in_recovery, crashes_in_cleaning, crashes_in_jobs;
	u64 clean_stops, loss_probes, audits;
	u64 requests, faults, outages, admin_done, admin_refused, heals;
	u64 slow_sectors, resets, shared_stalls, wipes;
	u64 checkpoints, cleaned, read_ahead;
	u64 crashes_in_bands, crashes_in_defrag, defragmented;
	u64 upgrades_begun, upgrades_ended, release_reads, release_refusals;
};

extern struct tally *tally;

/* What to format. */
struct blueprint {
	struct lrc_layout layout;
	struct lrc_geometry geo;
	unsigned int nr_disks, spare;
	enum lrc_placement placement;
	unsigned int fault_domains, upgrade_domains;	/* how many; 0 for none */
	u32 sector_size;
	bool mixed_sizes;
	u64 age;		/* added to the generation, and to the other counters of a new array */
	bool format_1;		/* with no features, as the first release made it */
	bool contents_carry_crc;	/* see model.h */
	u64 least_blocks;	/* members are made just large enough for a device of this size */
	unsigned int size_percent;	/* of what fits; 0 is all */
	u64 settings[LRC_NR_SETTINGS];	/* the value plus one; 0 is the default */
};

/* A mix of requests. */
struct workload {
	unsigned int clients;
	unsigned int read_percent, flush_percent, discard_percent;	/* the rest are writes */
	unsigned int fua_percent, zeros_percent, sequential_percent, hot_percent;
	unsigned int max_blocks;
	unsigned int streams;	/* that the sequential writes make, and the reads too; 0 is 1 */
	bool huge_discards;
	u64 think_ns;
};

struct clients {
	struct workload workload;
	u64 budget;		/* requests still to be made */
	unsigned int busy;
	u64 cursors[2][MAX_STREAMS];	/* of sequential reads, and of other sequential requests */
	u64 slowest_ns;
	u64 errors;
	wait_queue_head_t changed;
	struct list_head in_flight;
};

/* Sets of disks are bit masks. */
struct sim {
	struct blueprint blueprint;
	struct disk disks[MAX_DISKS];
	unsigned int nr_disks;
	uuid_t uuids[MAX_DISKS];
	u64 member_blocks;
	struct model *model;
	u64 size_sectors;
	bool is_snapshot;	/* what is read from it says nothing of the original */

	bool upgrade_begun;
	u64 features;		/* that an upgrade has promised */

	u64 members;		/* candidates included */
	u64 missing;		/* members that the table leaves out */

	/* Since the array was last whole. No error is excused while @tainted is within tolerance. */
	unsigned int tolerance;
	u64 tainted;
	u64 silent;		/* may hold damage that only a scrub finds */
	u64 unnoticed;		/* struck, but not yet shown as absent by the status */
	struct image past[MAX_DISKS];	/* to roll back to */
	bool rules_changed;	/* of domains or groups, so regions may break them for now */
	bool outage;		/* errors are excused */
	u64 outage_ended;	/* on the model's clock */

	/* The rest lasts for one boot. */
	struct bus bus;
	struct clients clients;
	struct lrc_array *array;
	bool running;
	bool ambush;		/* a fault is due, whatever the operator is in the middle of */
	bool recovered;		/* it started writable, so what it adopted is durable */
	bool status_at_cut;	/* @status was taken at the instant of the power cut */
	struct lrc_status status;
	struct lrc_error why;
	void (*body)(struct sim *sim);
};

/* machine.c */
extern unsigned int allocation_failure_percent;

/* Runs @body on a fresh machine until it returns or the power fails. True for the latter. */
bool boot(struct sim *sim, void (*body)(struct sim *sim));
__noreturn void crash(struct sim *sim);
void light_fuse(struct sim *sim, enum fuse fuse, u64 length);
/* Gives whatever comes next a fresh allowance of time, after which it counts as hung. */
void making_progress(void);
int try_assemble(struct sim *sim, unsigned int flags);
void assemble(struct sim *sim, unsigned int flags);
void shut_down(struct sim *sim);
/* Hands the array the disks that are not missing. */
int reload_table(struct sim *sim);
/* recount.c: compares the running totals and indexes of the regions with a walk of the table. */
void check_indexes(struct sim *sim);
const struct lrc_status *get_status(struct sim *sim);
const struct lrc_member_status *member_status(const struct sim *sim, unsigned int disk);
/* By the last status. */
u64 disks_in_state(const struct sim *sim, enum lrc_member_state state);
struct sim *snapshot(const struct sim *sim);
void sim_free(struct sim *sim);

/* create.c */
struct lrc_layout random_layout(unsigned int max_width);
void random_blueprint(struct blueprint *blueprint);
u64 random_setting(enum lrc_setting setting);
struct sim *sim_create(const struct blueprint *blueprint);
/* Makes a new array on the same disks, over whatever they hold. */
void sim_format(struct sim *sim);
/* For scenarios: a small array with plain settings, and one that is full and stopped. */
struct blueprint plain_blueprint(u8 k, u8 l, u8 r, unsigned int nr_disks);
struct sim *filled_array(struct blueprint blueprint);
/* Makes the model follow the device from its old size to @blocks. */
void follow_growth(struct sim *sim, u64 blocks);

/* client.c. Each request is checked against the model, and an error needs an excuse. */
int sim_read(struct sim *sim, u64 sector, u64 sectors);
int sim_write(struct sim *sim, u64 sector, u64 sectors, u64 zero_blocks, bool fua);
int sim_discard(struct sim *sim, u64 sector, u64 sectors);
int sim_flush(struct sim *sim);
void read_everything(struct sim *sim);
void fill(struct sim *sim, unsigned int percent);
void clients_reset(struct clients *clients);
void clients_abandon(struct clients *clients);

/* bare.c. The request must succeed. The model does not hear of it. */
void bare_request(struct sim *sim, enum lrc_request_op op, u64 block, u64 count);

/* workload.c */
void random_workload(struct workload *workload);
/* Mostly small random writes, from several clients. */
extern const struct workload overwrites;

/* Has the clients make @requests more in the background. */
void work(struct sim *sim, u64 requests);
void finish_work(struct sim *sim);
/* The same, to the end, and then a flush. */
void work_and_flush(struct sim *sim, u64 requests);
/* As the block layer passes on a large discard, with a flush now and then. */
void discard_in_pieces(struct sim *sim, u64 sector, u64 sectors);
/* Bodies for boot(). */
void write_and_stop(struct sim *sim);
void write_and_crash(struct sim *sim);

/* faults.c */
void afflict(struct sim *sim, unsigned int disk, enum ailment ailment);
/* Their next command takes 8 to 30 s. After a @reset, they have lost their caches too. */
void spin_down(struct sim *sim, u64 disks, bool reset);
/* Waits until no disk is spinning up or retrying a bad block, and lets none start to spin up. */
void await_disks(struct sim *sim);
void taint(struct sim *sim, u64 disks, bool silently);
/* A member that can be struck without passing the tolerance, or -1. */
int choose_victim(struct sim *sim);
void random_fault(struct sim *sim);
/* Soon, unless sim->ambush is cleared first. */
void random_fault_soon(struct sim *sim);
void random_faults_while_off(struct sim *sim);
void begin_outage(struct sim *sim, u64 disks);
void end_outage(struct sim *sim);

/* admin.c */
#define must(sim, call) require(!(call), "%s: %s", #call, (sim)->why.text)

unsigned int new_candidate(struct sim *sim);
void wait_for_jobs(struct sim *sim);
void scrub(struct sim *sim);
void rebuild(struct sim *sim);
/* Cures or replaces every disk, and requires the array to get back its full tolerance. */
void heal(struct sim *sim);
void suspend_and_resume(struct sim *sim);
/* Returns whether the engine agreed. */
bool upgrade(struct sim *sim);
void random_administration(struct sim *sim);

/* probe.c. These work on a snapshot, between boots. */
void probe_without(const struct sim *sim, u64 dropped);
void probe_losses(const struct sim *sim);
void probe_audit(const struct sim *sim);

/* release.c */
/* The path of the first release's lrcctl, or NULL. With it, every random array is of format 1. */
extern const char *release_lrcctl;

/* Has that program read the disks, or refuse them if the array was upgraded. */
void probe_release(const struct sim *sim);

/* observe.c */
/* What the status showed at any time during watch(). */
struct sightings {
	u64 absent, failed, slow;	/* disks */
	int least_tolerated;
	bool halted;
};

/* Looks at the status ten times a second, for at least @seconds and until the clients are done. */
struct sightings watch(struct sim *sim, unsigned int seconds);
/* Requires that every member is online, and that all the layout's tolerance is there. */
void require_whole(struct sim *sim);
/* Reads block by block, and excuses errors. */
u64 count_failed_reads(struct sim *sim);
/* Whether users' writes are in a band of more than one row that is not durable yet. */
bool has_tall_band(const struct sim *sim);
/* A data region in which every block is in use. */
struct lrc_region *full_region(struct sim *sim);
/* The disks that hold these fragments of it. */
u64 disks_of(const struct lrc_region *region, u64 fragments);
/* Makes a block of a fragment unreadable, and returns its disk. */
struct disk *spoil_fragment(struct sim *sim, const struct lrc_region *region, unsigned int f,
			    u32 block);
/* Makes blocks in the disk's slots unreadable, until it has @count of them. */
void spoil(struct sim *sim, unsigned int index, unsigned int count);

/* dump.c */
void dump_engine(struct lrc_array *array);

/* random_run.c */
void random_run(unsigned int crashes);

/* scenario_*.c. Each list ends with an empty entry. */
struct scenario {
	const char *name;
	void (*run)(void);
};

extern const struct scenario format_scenarios[], lifetime_scenarios[], assembly_scenarios[];
extern const struct scenario member_scenarios[], domain_scenarios[];
extern const struct scenario background_scenarios[];
extern const struct scenario damage_scenarios[], space_scenarios[], map_scenarios[];
extern const struct scenario table_scenarios[];
extern const struct scenario sector_scenarios[], stall_scenarios[], cable_scenarios[];

#endif
