# SPDX-License-Identifier: GPL-2.0-only
# make bench-codec [CODEC_JOBS='repair one']: the codes beside ISA-L, Jerasure and liberasurecode.
ifndef CODEC_BENCH

CODEC_BENCH := $(O)/bench/codec
CODEC_SRCS := $(wildcard tests/bench/codec/*.c)
CODEC_CFLAGS := -isystem /usr/include/jerasure -isystem /usr/include/liberasurecode
BENCH_TARGETS += bench-codec
TIDY_CFLAGS += $(CODEC_CFLAGS)

$(eval $(call program,$(CODEC_BENCH),opt,pthread,$(CODEC_SRCS),-lisal -lJerasure -lerasurecode))
$(call objects,opt,$(CODEC_SRCS)): LOCAL_CFLAGS += $(CODEC_CFLAGS)
$(call objects,opt,$(CODEC_SRCS)): | codec-peers

.PHONY: bench-codec codec-peers
lint: codec-peers
codec-peers:
	$(Q)tests/cross/install libisal-dev libjerasure-dev liberasurecode-dev

bench-codec: $(CODEC_BENCH)
	$(Q)tests/bench/codec/run $< $<.tsv '$(CODEC_JOBS)'

endif
