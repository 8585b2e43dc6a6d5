# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# An array made over junk, or over an older array that crashed, holds zeros and nothing else.
# vm-disks: 4x64M
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

expect_empty() {
	stamp verify "$DEV" -v 0
	expect_equal "what is mapped" "$(tell mapped 0)" next=end
}

for disk in "${DISKS[@]}"; do
	stamp write "$disk" -v 9 -b 4M
done
wrap "${DISKS[@]}"
create 2,1,1 --size 32M "${WRAPPED[@]}"
expect_empty
stamp write "$DEV" -l 8M
tell checkpoint
stamp write "$DEV" -l 40K -b 4K -v 2
break_disks "${WRAPPED[@]}"
dmsetup remove tank
dmsetup remove "${WRAPPED[@]##*/}"

fails_with tank create 2,1,1 --size 32M "${DISKS[@]}"
create 2,1,1 --size 32M --force "${DISKS[@]}"
expect_empty
lrcctl stop tank
lrcctl assemble tank "${DISKS[@]}"
expect_empty
expect_no_member_blamed
finish "${DISKS[@]}"
