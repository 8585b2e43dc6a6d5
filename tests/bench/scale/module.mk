# SPDX-License-Identifier: GPL-2.0-only
# make bench-scale [SCALE_ARGS=...]: the engine on fabricated full arrays of real size.
SCALE_BENCH := $(O)/bench/scale
BENCH_TARGETS += bench-scale
SCALE_WRAPPED := lrc_block_checksum shim_mutex_lock mutex_unlock shim_task_preempt xa_find \
	lrc_code_margin lrc_cleaner_must_empty

$(eval $(call program,$(SCALE_BENCH),opt,fiber,$(wildcard tests/bench/scale/*.c) \
	tests/bench/timed/disk.c tests/vm/drives/timing.c userspace/model/cleaning.c, \
	-lm $(SCALE_WRAPPED:%=-Xlinker --wrap=%)))

TEST_DEPS += $(SCALE_BENCH)
TEST_COMMANDS += '$(SCALE_BENCH) --members 20 --tb 0.003 --slot 256 --fill 60 --aged check-locks' \
	'$(SCALE_BENCH) --tb 2 --fill 90 check-table'

.PHONY: bench-scale
bench-scale: $(SCALE_BENCH)
	$(Q)$(if $(SCALE_ARGS),$< $(SCALE_ARGS),tests/bench/scale/run $<)
