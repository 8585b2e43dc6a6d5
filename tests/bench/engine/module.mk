# SPDX-License-Identifier: GPL-2.0-only
# make bench-engine [ENGINE_GROUP=streaming|threads|scaling]: the engine's CPU cost on null disks.
ENGINE_BENCH := $(O)/bench/engine
BENCH_TARGETS += bench-engine

$(eval $(call program,$(ENGINE_BENCH),opt,pthread,$(wildcard tests/bench/engine/*.c)))

.PHONY: bench-engine
bench-engine: $(ENGINE_BENCH)
	$(Q)$< $<.tsv $(ENGINE_GROUP)
