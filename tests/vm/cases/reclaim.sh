# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The kernel can take back idle buffers and caches, even in the middle of I/O.
# vm-disks: 16x64M
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

# In KiB. Slab and large allocations both count, so it goes by what is free.
reclaim() {
	echo 3 >/proc/sys/vm/drop_caches
	echo 1 >/proc/sys/vm/stat_refresh
	busybox awk '$1 == "pages" && $2 == "free" { free += $3 } $1 == "count:" { free += $2 }
		END { print free * 4 }' /proc/zoneinfo
}

create 12,2,2 "${DISKS[@]}"
stamp write "$DEV" -l 4K -b 4K
stamp verify "$DEV" -l 4K -b 4K
free=$(reclaim)

stamp write "$DEV" -l 32M -j 4
lrcctl fail tank "${DISKS[0]}"
stamp verify "$DEV" -l 32M
tell checkpoint
after=$(reclaim)
# KASAN holds on to freed memory.
[[ $KERNEL == debug ]] || expect_that "KiB kept after a burst of I/O" "$free - $after < 6 * 1024"

start_load -l 8M -b 64K
lrcctl scrub tank --background
for _ in {1..5}; do
	echo 2 >/proc/sys/vm/drop_caches
	let_load_run
done
stop_load
verify_load
finish "${DISKS[@]:1}"
