# SPDX-License-Identifier: GPL-2.0-only
# Each fuzz_NAME.c becomes $(O)/tests/fuzz-NAME. `make fuzz-NAME [FUZZ_SECONDS=600]` runs it.

FUZZ_SECONDS ?= 600
FUZZ_NAMES := super metadata text
FUZZERS := $(FUZZ_NAMES:%=$(O)/tests/fuzz-%)
fuzz_sources = $(patsubst %,tests/fuzz/%.c,fuzz_$(1) harness \
	$(if $(filter text,$(1)),,disk forge)) tests/fixtures/golden.c

$(foreach name,$(FUZZ_NAMES),$(eval \
	$(call program,$(O)/tests/fuzz-$(name),fuzz,fiber,$(call fuzz_sources,$(name)))))

# Coverage of these would only slow the fuzzers down, and distract them.
$(O)/fuzz/userspace/shim/%.o $(O)/fuzz/tests/%.o: LOCAL_CFLAGS += -fno-sanitize=fuzzer-no-link
$(O)/fuzz/dm-lrc/code/simd%.o: LOCAL_CFLAGS += -fno-sanitize=fuzzer-no-link

TEST_PACKAGES += fuzz
TEST_DEPS += $(FUZZERS)
TEST_COMMANDS += $(foreach name,$(FUZZ_NAMES),'tests/fuzz/run $(name) --quick')
SOAK_DEPS += $(FUZZERS)
SOAK_COMMANDS += $(foreach name,$(FUZZ_NAMES),'tests/fuzz/run $(name) $(FUZZ_SECONDS)')

.PHONY: $(FUZZ_NAMES:%=fuzz-%)
$(FUZZ_NAMES:%=fuzz-%): fuzz-%: $(O)/tests/fuzz-%
	$(Q)tests/fuzz/run $* $(FUZZ_SECONDS)
