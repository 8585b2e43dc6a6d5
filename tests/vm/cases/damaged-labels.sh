# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Superblocks with a right checksum, but a field out of range or an unknown version or feature, are
# refused by the kernel and by lrcctl, with the reason. Nothing is written.
# vm-disks: 4x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

# with_word OFFSET VALUE COMMAND...: runs it with that word of every superblock changed.
with_word() {
	local old writes

	old=$(busybox od -An -tu4 -j "$1" -N4 "${DISKS[0]}")
	forge-label "$1" "$2" "${DISKS[@]}"
	writes=$(count_io writes "${DISKS[@]}")
	"${@:3}"
	expect_equal "writes" "$(count_io writes "${DISKS[@]}")" "$writes"
	forge-label "$1" $((old)) "${DISKS[@]}"
}

both_refuse() {
	fails_with "$1" dmsetup create tank --table "$table"
	expect 1 "$1" lrcctl assemble tank "${DISKS[@]}"
}

only_reads() {
	fails_with 'can only read' lrcctl assemble tank "${DISKS[@]}"
	lrcctl assemble tank --readonly "${DISKS[@]}"
	stamp verify "$DEV" -l 1M
	lrcctl stop tank
}

create 2,1,1 --size 16M "${DISKS[@]}"
table=$(dmsetup table tank)
stamp write "$DEV" -l 1M
lrcctl stop tank

# The offsets are those of struct lrc_disk_super.
with_word 16 2 both_refuse 'format version 2'
with_word 44 0x80000000 both_refuse 'features \(0x8000000000000000\) that need a newer'
with_word 36 0x80000000 only_reads
with_word 244 0 both_refuse 'bad geometry'
with_word 252 1024 both_refuse 'bad sector size'
with_word 256 0xffff both_refuse 'bad layout'
with_word 276 70000 both_refuse 'bad number of members'
with_word 316 200 both_refuse 'bad root of a tree'

echo "One such member is enough, since it may be the newest"
forge-label 16 2 "${DISKS[3]}"
expect 1 'format version 2' lrcctl assemble tank "${DISKS[@]}"
expect 1 'format version 2' lrcctl assemble --scan
expect 1 'format version 2' lrcctl assemble --member "${DISKS[0]}"
forge-label 16 1 "${DISKS[3]}"

echo "A feature that needs no understanding is no obstacle"
forge-label 28 0x80000000 "${DISKS[@]}"
lrcctl assemble tank "${DISKS[@]}"
stamp verify "$DEV" -l 1M
finish "${DISKS[@]}"
