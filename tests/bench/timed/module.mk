# SPDX-License-Identifier: GPL-2.0-only
# make bench-timed [TIMED_ARGS=...]: the engine on the model of the timed disks, on a virtual clock.
TIMED_BENCH := $(O)/bench/timed
BENCH_TARGETS += bench-timed

$(eval $(call program,$(TIMED_BENCH),opt,fiber,$(wildcard tests/bench/timed/*.c) \
	tests/vm/drives/timing.c,-lm))

.PHONY: bench-timed
bench-timed: $(TIMED_BENCH)
	$(Q)$< $(TIMED_ARGS)
