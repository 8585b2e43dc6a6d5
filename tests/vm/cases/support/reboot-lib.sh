# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# For the cases that reboot with the array running, on top of array-lib.sh.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

# when_disks_shut_down COMMAND...: runs it in the background once the kernel, on its way to a
# reboot, has begun to shut devices down. The newest goes first, and here that is a SCSI disk which
# takes five seconds to flush its cache. Processes and the other disks keep working meanwhile.
when_disks_shut_down() {
	add_scsi_disk
	dd if=/dev/zero of="$SCSI_DISK" bs=4k count=1 oflag=direct status=none
	echo 100 >/sys/bus/pseudo/drivers/scsi_debug/delay
	busybox dmesg -c >/dev/null
	{
		until [[ $(busybox dmesg) == *'Synchronizing SCSI cache'* ]]; do
			busybox usleep 50000
		done
		"$@"
	} &
}
