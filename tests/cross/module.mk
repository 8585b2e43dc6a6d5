# SPDX-License-Identifier: GPL-2.0-only
# Code for other CPUs than this one.

# Unit tests to run on arm64 and big-endian, under qemu-user: those of the codes and the format.
CROSS_TOPICS ?= code code_plan simd \
	$(patsubst tests/unit/test_%.c,%,$(wildcard tests/unit/test_format*.c))
SOAK_COMMANDS += $(foreach machine,aarch64 s390x,'tests/cross/run $(machine) $(CROSS_TOPICS)')
SOAK_COMMANDS += tests/cross/arm64-vm

.PHONY: cross-aarch64 cross-s390x
cross-aarch64 cross-s390x: cross-%:
	$(Q)tests/cross/run $* $(CROSS_TOPICS)

# The GFNI models use wide vectors without their flags, but pass none in a real call.
$(O)/%/tests/unit/test_simd_model_avx2.o: LOCAL_CFLAGS += -Wno-psabi
$(O)/%/tests/unit/test_simd_model_avx512.o: LOCAL_CFLAGS += -Wno-psabi

# It fetches its peer with the scripts here, and lies deeper than the top Makefile looks.
include tests/bench/codec/module.mk
