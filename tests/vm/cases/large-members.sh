# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Sixteen members of 4 TiB stay within the bounds on RAM and on reading at a start after a crash.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 16x4T
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

raw_tib=64
ram_bound=$(((128 + 4 * raw_tib) * MIB))
read_bound=$(((256 + 4 * raw_tib) * MIB))
# One block in each of 4,000 leaves of the map, from end to end of the device.
scattered=(-b 4K -s 10G -r -j 4)

available_ram() {
	[[ $(</proc/meminfo) =~ MemAvailable:\ *([0-9]+) ]]
	echo $((BASH_REMATCH[1] * 1024))
}

wrap "${DISKS[@]}"
ram=$(available_ram)
written=$(count_io written_bytes "${DISKS[@]}")
create 12,2,2 "${WRAPPED[@]}"
expect_that "bytes written to create" \
	"$(count_io written_bytes "${DISKS[@]}") - $written < 64 * MIB"
expect_that "the size" "$(report size_bytes) > 40 << 40"

stamp write "$DEV" "${scattered[@]}"
tell checkpoint
stamp write "$DEV" -o 1G -l 32M
expect_that "RAM in use" "$ram - $(available_ram) < $ram_bound"

# With its members cut off, the array cannot checkpoint as it stops.
break_disks "${WRAPPED[@]}"
dmsetup remove tank
dmsetup remove "${WRAPPED[@]##*/}"

table=$(lrcctl table "${DISKS[@]}")
read=$(count_io read_bytes "${DISKS[@]}")
dmsetup create tank --table "$table"
expect_that "bytes read to start" "$(count_io read_bytes "${DISKS[@]}") - $read < $read_bound"
stamp verify "$DEV" "${scattered[@]}"
stamp verify "$DEV" -o 1G -l 32M
expect_that "RAM in use after recovery" "$ram - $(available_ram) < $ram_bound"
finish "${DISKS[@]}"
