# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# An array of sixteen 4 TiB members is quick to create, and recovers writes from end to end of it.
# vm-kernels: 6.12 newest
# vm-disks: 16x4T
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

# One block in each of 4,000 leaves of the map, from end to end of the device.
scattered=(-b 4K -s 10G -r -j 4)

wrap "${DISKS[@]}"
written=$(count_io written_bytes "${DISKS[@]}")
create 12,2,2 "${WRAPPED[@]}"
expect_that "bytes written to create" \
	"$(count_io written_bytes "${DISKS[@]}") - $written < 64 * MIB"
expect_that "the size" "$(report size_bytes) > 40 << 40"

stamp write "$DEV" "${scattered[@]}"
tell checkpoint
stamp write "$DEV" -o 1G -l 32M

# With its members cut off, the array cannot checkpoint as it stops.
break_disks "${WRAPPED[@]}"
dmsetup remove tank
dmsetup remove "${WRAPPED[@]##*/}"

table=$(lrcctl table "${DISKS[@]}")
dmsetup create tank --table "$table"
stamp verify "$DEV" "${scattered[@]}"
stamp verify "$DEV" -o 1G -l 32M
finish "${DISKS[@]}"
