# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Discarding a whole large device under a reader costs little, and the space returns.
# vm-disks: 8x256G
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

scattered=(-b 4K -s 512M -j 2)

space_is_back() {
	tell checkpoint
	reports used_bytes 0 && (($(report regions_used) < regions))
}

create 4,2,2 --slot-size 1M "${DISKS[@]}"
stamp write "$DEV" "${scattered[@]}"
stamp write "$DEV" -l 32M
tell checkpoint
regions=$(report regions_used)

{
	until [[ -e stop ]]; do
		stamp verify "$DEV" -l 32M -b 4K -s 128K -r -z
		: >reading
	done
} &
reader=$!
eventually test -e reading
written=$(count_io written_bytes "${DISKS[@]}")
blkdiscard -f "$DEV"
expect_that "bytes written to discard it all" \
	"$(count_io written_bytes "${DISKS[@]}") - $written < 32 * MIB"
: >stop
wait $reader

stamp verify "$DEV" -v 0 "${scattered[@]}"
eventually space_is_back
lrcctl stop tank
lrcctl assemble tank "${DISKS[@]}"
stamp verify "$DEV" -v 0 -l 32M
expect_equal "what is mapped" "$(tell mapped 0)" next=end
finish "${DISKS[@]}"
