# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The device's limits are its own: the same over 512-byte and 4 KiB members, with or without
# discard and write-zeroes, and whichever of them are present.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

limits() {
	local queue limit

	queue=$(sysfs_of "$DEV")/queue
	for limit in logical_block_size physical_block_size minimum_io_size optimal_io_size \
		discard_granularity discard_max_bytes write_zeroes_max_bytes fua write_cache; do
		printf '%s, ' "$(<"$queue/$limit")"
	done
}

modprobe loop
truncate -s 64M native0 native1
native=("$(losetup --find --show --sector-size 4096 native0)"
	"$(losetup --find --show --sector-size 4096 native1)")
modprobe null_blk nr_devices=2 memory_backed=1 gb=1 hw_queue_depth=2
plain=(/dev/nullb0 /dev/nullb1)
expect_equal "what the plain members offer" \
	"$(</sys/block/nullb0/queue/discard_max_bytes) $(</sys/block/nullb0/queue/write_zeroes_max_bytes)" "0 0"

for sector in 4096 512; do
	wanted="$sector, 4096, 4096, 131072, 4096, 2147483648, 2147483648, 1, write back, "
	create 2,1,1 --force --size 32M --sector-size $sector "${native[@]}" "${plain[@]}"
	expect_equal "the limits" "$(limits)" "$wanted"
	stamp write "$DEV" -l 4M
	blkdiscard -f -o 1M -l 1M "$DEV"
	blkdiscard -f --zeroout -o 2M -l 1M "$DEV"
	dd if=/usr/bin/bash of=piece bs=$sector count=11 status=none
	dd if=piece of="$DEV" bs=$sector seek=$((5 * MIB / sector + 3)) oflag=direct,dsync status=none
	lrcctl stop tank

	lrcctl assemble tank "${plain[@]}"
	expect_equal "the limits" "$(limits)" "$wanted"
	stamp verify "$DEV" -l 1M
	stamp verify "$DEV" -o 1M -l 2M -v 0
	stamp verify "$DEV" -o 3M -l 1M
	dd if="$DEV" bs=$sector skip=$((5 * MIB / sector + 3)) count=11 iflag=direct status=none |
		cmp - piece
	lrcctl assemble tank "${native[@]}"
	expect_equal "the limits" "$(limits)" "$wanted"
	eventually reports state healthy
	finish "${native[@]}" "${plain[@]}"
done
losetup --detach "${native[@]}"
eventually busybox rmmod null_blk
