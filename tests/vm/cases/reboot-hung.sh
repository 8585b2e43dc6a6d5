# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A reboot flushes each array, and waits only briefly for one whose members hang.
# vm-disks: 8x64M
# vm-kernels: 6.1 6.12 newest
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/reboot-lib.sh
. "$TOP/tests/vm/cases/support/reboot-lib.sh"

well=("${DISKS[@]:0:4}") stuck=("${DISKS[@]:4}")

note_time() {
	echo $((SECONDS - started)) >"$SHARED/reboot.seconds"
}

if ((BOOT == 1)); then
	rm -f "$SHARED"/reboot.*
	create 2,1,1 "${well[@]}"
	tell set write_behind 60000
	wrap "${stuck[@]}"
	lrcctl create stuck --layout 2,1,1 "${WRAPPED[@]}"
	stamp write /dev/mapper/stuck -l 2M
	started=$SECONDS
	when_disks_shut_down note_time

	hang_disks "${WRAPPED[@]}"
	stamp write /dev/mapper/stuck -o 2M -l 2M &
	# The last close of a device does not flush it.
	stamp write "$DEV" -l 2M -u
	busybox sleep 1
	reboot_guest
fi

expect_that "seconds until the disks were shut down" "$(<"$SHARED/reboot.seconds") < 30"
lrcctl assemble tank "${well[@]}"
stamp verify "$DEV" -l 2M
finish "${well[@]}"
lrcctl assemble stuck "${stuck[@]}"
stamp verify /dev/mapper/stuck -l 2M
dmsetup message stuck 0 report | grep -x state=healthy
