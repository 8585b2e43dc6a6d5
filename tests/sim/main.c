// SPDX-License-Identifier: GPL-2.0-only
/* Runs each seed or scenario in a process of its own, and reports in TAP. */
#include <getopt.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sim.h"

#define CRASHES_PER_SEED	20
#define CPU_LIMIT_SECONDS	120

struct tally *tally;

static const char *program;
static const struct scenario *const scenario_lists[] = {
	format_scenarios, assembly_scenarios, map_scenarios, background_scenarios,
	member_scenarios, domain_scenarios, damage_scenarios, space_scenarios, table_scenarios,
	sector_scenarios, stall_scenarios, cable_scenarios, lifetime_scenarios,
};

static const char usage[] =
	"usage: sim [-v]... [--keep-going] [--seed N] [--seeds COUNT] [--scenario NAME|all]\n"
	"           [--release LRCCTL]\n"
	"Runs COUNT seeds from N on (default: seed 1 alone). Each is a random run of "
	__stringify(CRASHES_PER_SEED) " power cuts,\n"
	"or else the scenario. -v traces events, -vv requests too, and -vvv member I/O too.\n"
	"--release has the first release's lrcctl read what each power cut of a random run leaves.\n";

/* A seed's memory goes with its process. Reusing freed memory soon keeps the caches warm. */
const char *__asan_default_options(void); // NOLINT(bugprone-reserved-identifier)
const char *__asan_default_options(void) // NOLINT(bugprone-reserved-identifier)
{
	return "detect_leaks=0:quarantine_size_mb=16:malloc_context_size=6";
}

static void engine_log(enum shim_log_level level, const char *message)
{
	if (trace_level || strstr(message, "WARN"))
		trace_print("engine: %s", message);
}

/* NOLINTBEGIN(bugprone-signal-handler): it never returns, and the run has failed anyway. */
static void out_of_cpu_time(int signal)
{
	fiber_dump();
	fail("livelock: no end after %d s of CPU time", CPU_LIMIT_SECONDS);
}

/* NOLINTEND(bugprone-signal-handler) */

static void run_main_fiber(void *arg)
{
	const struct scenario *scenario = arg;

	if (scenario)
		scenario->run();
	else
		random_run(CRASHES_PER_SEED);
}

static __noreturn void run_seed(u64 seed, const struct scenario *scenario)
{
	struct itimerval limit = { .it_value.tv_sec = CPU_LIMIT_SECONDS };
	struct fiber_options options = { .seed = seed };

	signal(SIGVTALRM, out_of_cpu_time);
	setitimer(ITIMER_VIRTUAL, &limit, NULL);
	shim_log_hook = engine_log;
	dice_seed(seed);
	options.preempt_one_in = one_of(0, 100, 20, 5);
	options.cpus = one_of(1, 2, 8);
	require(!lrc_simd_select(NULL), "no instruction set passes its test");
	require(fiber_run(&options, run_main_fiber, (void *)scenario) == FIBER_DONE, "hang");
	fflush(stdout);
	_exit(EXIT_SUCCESS);
}

static bool passes(u64 seed, const struct scenario *scenario)
{
	int status = -1;
	pid_t child;

	fflush(stdout);
	child = fork();
	if (!child)
		run_seed(seed, scenario);
	require(child > 0 && waitpid(child, &status, 0) == child, "fork: %s", strerror(errno));
	if (status)
		printf("# to replay: %s -v --seed %llu%s%s%s%s\n", program, seed,
		       scenario ? " --scenario " : "", scenario ? scenario->name : "",
		       release_lrcctl ? " --release " : "", release_lrcctl ?: "");
	return !status;
}

static bool run_seeds(u64 first, u64 count, const struct scenario *scenario, bool keep_going)
{
	u64 failures = 0;

	for (u64 seed = first; seed - first < count && (keep_going || !failures); seed++)
		failures += !passes(seed, scenario);
	printf("%s - %s, seeds %llu to %llu\n", failures ? "not ok" : "ok",
	       scenario ? scenario->name : "random runs", first, first + count - 1);
	return !failures;
}

static int run_scenarios(const char *name, u64 first, u64 count, bool keep_going)
{
	bool found = false, passed = true;

	for (size_t i = 0; i < ARRAY_SIZE(scenario_lists); i++) {
		for (const struct scenario *s = scenario_lists[i]; s->name; s++) {
			if (strcmp(name, "all") != 0 && strcmp(name, s->name) != 0)
				continue;
			found = true;
			passed &= run_seeds(first, count, s, keep_going);
		}
	}
	if (!found) {
		fprintf(stderr, "sim: there is no scenario \"%s\"\n", name);
		return 2;
	}
	return !passed;
}

static void print_count(u64 count, const char *what)
{
	printf("# %9llu %s\n", count, what);
}

static void print_tally(void)
{
	print_count(tally->crashes, "power cuts recovered from");
	print_count(tally->crashes_in_recovery, "of them during a start");
	print_count(tally->crashes_in_cleaning, "of them while the cleaner ran");
	print_count(tally->crashes_in_jobs,
		    "of them during a rebuild, scrub, reshape or conversion");
	print_count(tally->crashes_in_defrag, "of them during a defrag");
	print_count(tally->crashes_in_bands, "of them with a band of many rows in RAM");
	print_count(tally->upgrades_begun - tally->upgrades_ended, "of them during an upgrade");
	print_count(tally->clean_stops, "clean stops");
	print_count(tally->loss_probes, "snapshots read in full with members dropped");
	print_count(tally->audits, "snapshots audited");
	print_count(tally->requests, "requests");
	print_count(tally->faults, "member faults");
	print_count(tally->slow_sectors, "slow bad sectors");
	print_count(tally->resets, "resets of a disk");
	print_count(tally->shared_stalls, "times that all disks stalled together");
	print_count(tally->wipes, "discards of most of the device");
	print_count(tally->outages, "outages beyond tolerance");
	print_count(tally->admin_done, "administrative changes made");
	print_count(tally->admin_refused, "refused");
	print_count(tally->heals, "returns to full redundancy");
	print_count(tally->checkpoints, "checkpoints");
	print_count(tally->cleaned, "regions cleaned");
	print_count(tally->defragmented, "blocks defragmented");
	print_count(tally->read_ahead, "blocks read ahead");
	print_count(tally->upgrades_begun, "upgrades begun");
	if (release_lrcctl) {
		print_count(tally->release_reads, "arrays read in full by the release");
		print_count(tally->release_refusals, "upgraded arrays refused by it");
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "seeds", required_argument, NULL, 'n' },
		{ "scenario", required_argument, NULL, 'c' },
		{ "release", required_argument, NULL, 'r' },
		{ "keep-going", no_argument, NULL, 'k' },
		{}
	};
	/* Not from the heap, which must look the same with and without a trace. */
	static char output[BUFSIZ];
	bool keep_going = false, wrong = false, passed;
	const char *scenario = NULL;
	u64 first = 1, count = 1;
	int option;

	program = argv[0];
	while ((option = getopt_long(argc, argv, "v", options, NULL)) != -1) {
		if (option == 'v')
			trace_level++;
		else if (option == 'k')
			keep_going = true;
		else if (option == 'r')
			release_lrcctl = optarg;
		else if (option == 'c')
			scenario = optarg;
		else if (option == 's' || option == 'n')
			wrong |= kstrtou64(optarg, 10, option == 's' ? &first : &count) != 0;
		else
			wrong = true;
	}
	if (wrong || optind < argc || !count) {
		fputs(usage, stderr);
		return 2;
	}
	/* A sanitiser's abort must not swallow the trace that leads up to it. */
	setvbuf(stdout, output, _IOLBF, sizeof(output));
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	require(tally != MAP_FAILED, "mmap: %s", strerror(errno));
	if (scenario)
		return run_scenarios(scenario, first, count, keep_going);
	passed = run_seeds(first, count, NULL, keep_going);
	print_tally();
	return !passed;
}
