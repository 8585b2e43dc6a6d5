# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# With 512-byte sectors, writes that share a block do not undo each other, healthy or degraded.
# vm-disks: 8x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

create 4,2,2 --sector-size 512 "${DISKS[@]}"
queue=$(sysfs_of "$DEV")/queue
expect_equal "the sector sizes" "$(<"$queue/logical_block_size") $(<"$queue/physical_block_size")" \
	"512 4096"

# In order and at depth 16, neighbours in one block are in flight together.
start_fio "$DEV" --size=768k --rw=write --bs=1536 --iodepth=16 --fsync=64 --verify_backlog=128 \
	--rate_iops=,1000
set_state fail "${DISKS[@]:0:3}"

echo "Writes and zeroing that start and end within blocks leave their neighbours alone"
head -c 64K /dev/urandom >wanted
head -c 16K /dev/urandom >splice
dd if=wanted of="$DEV" bs=64K seek=16 oflag=direct status=none
tell checkpoint
for span in 1:1 7:2 19:22; do
	dd if=splice of=wanted bs=512 seek="${span%:*}" count="${span#*:}" conv=notrunc status=none
	dd if=splice of="$DEV" bs=$((${span#*:} * 512)) seek=$((MIB + ${span%:*} * 512)) count=1 \
		oflag=direct,seek_bytes status=none
done
blkdiscard --force --zeroout --offset $((MIB + 67 * 512)) --length $((18 * 512)) "$DEV"
dd if=/dev/zero of=wanted bs=512 seek=67 count=18 conv=notrunc status=none
stop_fio

restart "${DISKS[@]:3}"
dd if="$DEV" bs=512 skip=2048 count=128 iflag=direct status=none | cmp wanted
finish "${DISKS[@]:3}"
