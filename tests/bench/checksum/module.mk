# SPDX-License-Identifier: GPL-2.0-only
# make bench-checksum: the time that each kind of block checksum takes on this CPU.
CHECKSUM_BENCH := $(O)/bench/checksum
BENCH_TARGETS += bench-checksum

$(eval $(call program,$(CHECKSUM_BENCH),opt,pthread,tests/bench/checksum/main.c))

.PHONY: bench-checksum
bench-checksum: $(CHECKSUM_BENCH)
	$(Q)$<
