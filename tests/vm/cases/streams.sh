# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# On disks that rotate, a stream reaches the members in large requests, whatever size its own are.
# The device says that it rotates if they do.
# vm-disks: 16x32G
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

data=$((96 * MIB))

set_rotational() {
	local disk

	for disk in "${DISKS[@]}"; do
		echo "$1" >"/sys/class/block/${disk##*/}/queue/rotational"
	done
}

# request_size reads|writes read_bytes|written_bytes COMMAND...
request_size() {
	local requests bytes

	requests=$(count_io "$1" "${DISKS[@]}") bytes=$(count_io "$2" "${DISKS[@]}")
	"${@:3}" >&2
	echo $((($(count_io "$2" "${DISKS[@]}") - bytes) / ($(count_io "$1" "${DISKS[@]}") - requests)))
}

set_rotational 1
create 12,2,2 "${DISKS[@]}"
tell set race_reads off
expect_equal "the device rotates" "$(<"$(sysfs_of "$DEV")/queue/rotational")" 1
size=$(request_size writes written_bytes stamp write "$DEV" -l $data -b 256K)
expect_that "the members' writes" "$size >= 256 * 1024"

lrcctl stop tank
lrcctl assemble tank "${DISKS[@]}"
size=$(request_size reads read_bytes stamp verify "$DEV" -l $data -b 64K)
expect_that "the members' reads" "$size >= 256 * 1024"

lrcctl stop tank
set_rotational 0
lrcctl assemble tank "${DISKS[@]}"
expect_equal "on SSDs it does not" "$(<"$(sysfs_of "$DEV")/queue/rotational")" 0
stamp write "$DEV" -l 8M -v 2
stamp verify "$DEV" -l 8M -v 2
stamp verify "$DEV" -o 8M -l 8M
expect_report counter.read_ahead_bytes=0
finish "${DISKS[@]}"
