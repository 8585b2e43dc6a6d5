# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# RAM and the reads of a start after a crash stay within their bounds, with a map that is larger
# than either bound and is being rewritten all over.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 16x64G
# vm-suite: soak
# vm-timeout: 900
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

raw_tib=1
ram_bound=$(((128 + 4 * raw_tib) * MIB))
read_bound=$(((256 + 4 * raw_tib) * MIB))
# One block in each of 71,680 leaves of the map, which come to 280 MiB.
scattered=(-b 4K -s 8M -l 560G -j 4)
# A little fewer than it takes to make a checkpoint due.
nearly_due=(-b 4K -s 8M -l 120G -j 4)

available_ram() {
	[[ $(</proc/meminfo) =~ MemAvailable:\ *([0-9]+) ]]
	echo $((BASH_REMATCH[1] * 1024))
}

# With its members cut off, the array cannot checkpoint as it stops. Sets started_with to the bytes
# that its next start reads.
crash_and_start() {
	local table before

	table=$(dmsetup table tank)
	break_disks "${WRAPPED[@]}"
	dmsetup remove tank
	heal_disks "${WRAPPED[@]}"
	before=$(count_io read_bytes "${DISKS[@]}")
	dmsetup create tank --table "$table"
	started_with=$(($(count_io read_bytes "${DISKS[@]}") - before))
	expect_that "bytes read to start" "$started_with < $read_bound"
}

# The lower limits show that the caches were filled, and that the figure measures them.
expect_ram_within_bound() {
	local used=$((ram - $(available_ram)))

	expect_that "RAM with what is borrowed" "$ram_bound < $used && $used < $ram_bound + $ram / 4"
	tell set memory 1
	stamp verify "$DEV" "$@"
	used=$((ram - $(available_ram)))
	expect_that "RAM with nothing borrowed" "$ram_bound / 4 < $used && $used < $ram_bound"
	tell set memory 0
}

wrap "${DISKS[@]}"
ram=$(available_ram)
create 12,2,2 "${WRAPPED[@]}"
stamp write "$DEV" "${scattered[@]}"
tell checkpoint
expect_ram_within_bound "${nearly_due[@]}"

echo "Recovery has to read a leaf for each write, so they cannot all be left to it"
stamp write "$DEV" "${scattered[@]}" -v 2
crash_and_start

echo "Nearly the most that is left to it"
stamp write "$DEV" "${nearly_due[@]}" -v 3
crash_and_start
expect_that "recovery had work to do" "$started_with > $read_bound / 8"
stamp verify "$DEV" "${nearly_due[@]}" -v 3
stamp verify "$DEV" -b 4K -s 8M -j 4 -o 120G -l 440G -v 2
expect_ram_within_bound "${nearly_due[@]}" -v 3
lrcctl stop tank
