# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The simd parameter chooses the instruction set, and each one decodes what another encoded.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:8}")

create 4,2,2 "${members[@]}"
stamp write "$DEV" -l 4M
lrcctl stop tank
whole=$(lrcctl table "${members[@]}")
degraded=$(lrcctl table "${members[@]:3}")
unload_module

fails_with 'simd=mmx is unknown' load_module simd=mmx
fails_with 'simd=neon is not available' load_module simd=neon

version=1
for simd in portable ssse3 avx2; do
	load_module simd=$simd
	dmsetup create tank --readonly --table "$degraded"
	dmsetup status tank | tee status
	[[ $(<status) == *" lrc degraded 4,2,2 $simd "* ]]
	stamp verify "$DEV" -l 4M -v $version
	expect_that "bytes decoded" "$(report counter.decoded_bytes) > 0"
	dmsetup remove tank
	# Written without those three, it would give them the parities, and need no decoding.
	dmsetup create tank --table "$whole"
	stamp write "$DEV" -l 4M -v $((++version))
	dmsetup remove tank
	unload_module
done
lrcctl check "${members[@]}"
