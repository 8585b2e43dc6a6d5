# SPDX-License-Identifier: GPL-2.0-only
# make bench-array [ARRAY_GROUPS='main ssd'] [DESTROY_DISKS='/dev/sdb ...']: see run --help.
BENCH_TARGETS += bench-array

# Only the command line may name disks, lest a stray variable in the environment does.
BENCH_DISKS := $(if $(filter command line,$(origin DESTROY_DISKS)),$(DESTROY_DISKS))

.PHONY: bench-array
bench-array: $(if $(BENCH_DISKS),all)
	$(Q)$(own_jobs) tests/bench/array/run $(ARRAY_GROUPS) \
		$(if $(BENCH_DISKS),--destroy-disks $(BENCH_DISKS))
