# SPDX-License-Identifier: GPL-2.0-only
# make bench-scale [SCALE_ARGS=...]: the engine on fabricated full arrays of real size.
SCALE_BENCH := $(O)/bench/scale
BENCH_TARGETS += bench-scale
SCALE_WRAPPED := lrc_block_checksum shim_mutex_lock mutex_unlock shim_task_preempt

$(eval $(call program,$(SCALE_BENCH),opt,fiber,$(wildcard tests/bench/scale/*.c) \
	tests/bench/timed/disk.c tests/vm/drives/timing.c,-lm $(SCALE_WRAPPED:%=-Xlinker --wrap=%)))

.PHONY: bench-scale
bench-scale: $(SCALE_BENCH)
	$(Q)$(if $(SCALE_ARGS),$< $(SCALE_ARGS),tests/bench/scale/run $<)
