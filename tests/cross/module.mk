# SPDX-License-Identifier: GPL-2.0-only
# Code for other CPUs than this one.

# Unit tests to run on arm64 and big-endian, under qemu-user. Another module.mk may add to them.
CROSS_TOPICS += code code_plan simd

.PHONY: soak cross cross-aarch64 cross-s390x
soak: cross
cross: cross-aarch64 cross-s390x
cross-aarch64 cross-s390x: cross-%:
	$(Q)O=$(O) tests/cross/run $* $(CROSS_TOPICS)

# The GFNI models use wide vectors without their flags, but pass none in a real call.
$(O)/%/tests/unit/test_simd_model_avx2.o: LOCAL_CFLAGS += -Wno-psabi
$(O)/%/tests/unit/test_simd_model_avx512.o: LOCAL_CFLAGS += -Wno-psabi
