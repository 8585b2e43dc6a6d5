# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A sequential reader of a degraded array costs no more than one of a healthy array, since chunks
# that are read for a decode are kept for their own turn. read_cache=0 shows what that saves.
# vm-disks: 16x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

data=$((24 * MIB))

# cost reads|read_bytes STAMP_OPTION...
cost() {
	local before

	before=$(count_io "$1" "${DISKS[@]}")
	stamp verify "$DEV" "${@:2}"
	echo $(($(count_io "$1" "${DISKS[@]}") - before))
}

create 12,2,2 "${DISKS[@]}"
tell set race_reads off
stamp write "$DEV" -l $data
set_state fail "${DISKS[@]:0:2}"
tell checkpoint

tell set read_cache 0
bytes=$(cost read_bytes -l $data -b 64K)
reads=$(cost reads -l 3M -b 4K)
expect_that "without the cache, chunks are read twice" "$bytes * 100 > $data * 125"

lrcctl set tank read_cache=default
cached=$(cost read_bytes -l $data -b 64K)
expect_that "with it, once" "$cached * 100 <= $data * 105"
cached=$(cost reads -l 3M -b 4K)
expect_that "and small reads are gathered" "$cached * 4 < $reads"

echo "What was read ahead is not served once it is overwritten"
stamp write "$DEV" -l 3M -v 2
tell checkpoint
stamp verify "$DEV" -l 3M -b 16K -v 2
finish "${DISKS[@]:2}"
