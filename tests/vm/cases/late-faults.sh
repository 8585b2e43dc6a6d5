# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# An error or wrong data that comes after a reconstruction has answered is counted and mended.
# vm-disks: 10x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

data=(-l 8M) late=/dev/mapper/late

read_data() {
	stamp verify "$DEV" "${data[@]}" -b 4K -s 12K -r
}

# lose_races DEVICE DISK COUNTER: DEVICE is a slow member, and DISK, which holds its data, goes bad.
lose_races() {
	local members=("$late" "${DISKS[@]:2:7}") pass

	dmsetup create late --table "0 $(sectors_of "$1") linear $1 0"
	create 4,2,2 --force "${members[@]}"
	stamp write "$DEV" "${data[@]}"
	tell checkpoint
	retarget $late delay "$1" 0 1000 "$1" 0 0
	read_data
	eventually reports member.0.slow 1

	stamp write "$2" -o $SLOTS_START -l 4M -v 99
	for ((pass = 0; pass < 10; pass++)); do
		read_data
		busybox sleep 2
		! report_holds "{counter.mended_blocks} > 0" || break
	done
	expect_that "mended blocks" "$(report counter.mended_blocks) > 0"
	expect_that "$3" "$(report "member.0.$3") > 0"
	expect_only_blamed $late

	retarget $late linear "$1" 0
	lrcctl scrub tank
	finish "${members[@]}"
	dmsetup remove late
}

modprobe dm-delay
lose_races "${DISKS[0]}" "${DISKS[0]}" checksum_errors
if [[ $KERNEL == debug ]]; then
	echo "Read errors are skipped: this kernel has no dm-integrity"
else
	make_fragile "${DISKS[1]}" "${DISKS[9]}"
	lose_races "$FRAGILE" "${DISKS[1]}" read_errors
fi
