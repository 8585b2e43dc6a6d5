# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A member that missed writes, or was rolled back to an old image, gives no old data even when it is
# listed first, and catches up.
# vm-disks: 5x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

stale=${DISKS[0]} others=("${DISKS[@]:1:3}") image=${DISKS[4]}

# comes_back VERSION
comes_back() {
	lrcctl assemble tank "$stale" "${others[@]}"
	stamp verify "$DEV" -l 4M -v "$1"
	await_health 2
	expect_no_member_blamed
	lrcctl stop tank

	# Half of the members are needed, so this reads all that it holds.
	lrcctl assemble tank --readonly "$stale" "${others[0]}"
	stamp verify "$DEV" -l 4M -v "$1"
	finish "$stale" "${others[@]}"
}

create 2,1,1 "$stale" "${others[@]}"
stamp write "$DEV" -l 4M
restart "${others[@]}"
stamp write "$DEV" -l 4M -v 2
lrcctl stop tank
comes_back 2

dd if="$stale" of="$image" bs=4M iflag=direct oflag=direct status=none
lrcctl assemble tank "$stale" "${others[@]}"
stamp write "$DEV" -l 4M -v 3
lrcctl stop tank
stale=$image
comes_back 3
