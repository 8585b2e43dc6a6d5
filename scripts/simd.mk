# SPDX-License-Identifier: GPL-2.0-only
# The files of dm-lrc/code that belong to one architecture, and the only ones that get vector
# flags. Kbuild and the userspace build both read this.

LRC_SIMD_x86_64 := simd_ssse3 simd_avx2 simd_gfni_avx2 simd_gfni_avx512
LRC_SIMD_aarch64 := simd_neon

LRC_CFLAGS_simd_ssse3 := -msse -msse2 -mssse3
LRC_CFLAGS_simd_avx2 := $(LRC_CFLAGS_simd_ssse3) -mavx -mavx2
LRC_CFLAGS_simd_gfni_avx2 := $(LRC_CFLAGS_simd_avx2) -mgfni
LRC_CFLAGS_simd_gfni_avx512 := $(LRC_CFLAGS_simd_gfni_avx2) -mavx512f -mavx512bw
