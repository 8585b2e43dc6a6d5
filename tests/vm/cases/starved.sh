# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# One CPU and little memory, with write-back, fsync, cleaning, a scrub and a rebuild at once. The
# kernel's hung-task warning fails the test.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 5x64M
# vm-memory: 320
# vm-suite: soak
# vm-timeout: 600
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cpu=/sys/devices/system/cpu/cpu1/online
hung_after=/proc/sys/kernel/hung_task_timeout_secs
trap 'echo 1 >$cpu; echo 120 >$hung_after' EXIT
echo 30 >$hung_after

create 2,1,1 "${DISKS[@]:0:4}"
modprobe ext4
mkfs.ext4 -q -m 0 "$DEV"
mkdir mnt
mount "$DEV" mnt
fill_tree mnt
free=$(($(busybox stat -f -c '%a * %S' mnt) / MIB - 8))
busybox fallocate -l $((free * MIB)) mnt/bulk
stamp write mnt/bulk
start_fio mnt/load --direct=0 --ioengine=psync --iodepth=1 --fsync=4

# RAM that cannot be reclaimed, so that the page cache is written back to make room.
mount -o remount,size=100% "$TMPDIR"
available=$(sed -n 's/^MemAvailable: *\([0-9]*\).*/\1/p' /proc/meminfo)
busybox fallocate -l $(((available - 32 * 1024) * 1024)) ballast
echo 0 >$cpu

# Write-back of half of the file, in runs that straddle regions, leaves the cleaner work.
lrcctl fail tank "${DISKS[0]}"
tell set repair_max_rate $MIB
lrcctl rebuild tank --onto "${DISKS[4]}" --background
lrcctl scrub tank --background
for ((at = 0; at < free * 16; at += 32)); do
	dd if=mnt/bulk of=mnt/bulk bs=64K skip=$at seek=$at count=15 conv=notrunc status=none
done
busybox sync -f mnt
tell set repair_max_rate 0
lrcctl rebuild tank
lrcctl scrub tank --resume
stop_fio
report_holds '{counter.moved_bytes} && {counter.repaired_bytes} && {counter.scrubbed_bytes}' ||
	fail "cleaning, repair or the scrub did nothing"
rm ballast

await_health 2
expect_no_member_blamed
stamp verify mnt/bulk
umount mnt
mount "$DEV" mnt
check_tree mnt
umount mnt
finish "${DISKS[@]:1}"
