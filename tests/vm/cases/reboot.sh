# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The machine reboots with the array in use, and its disks are shut down one by one. None of them
# is blamed for that, and the next boot is healthy.
# vm-disks: 8x64M
# vm-kernels: 6.12 newest
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/reboot-lib.sh
. "$TOP/tests/vm/cases/support/reboot-lib.sh"

load=(-l 2M -b 16K -r -v 2 -f "$SHARED/reboot.flushed")

shut_down_members() {
	local member

	for member in "${WRAPPED[@]:0:3}"; do
		break_disks "$member"
		echo "$member" >>"$SHARED/reboot.shut"
		busybox usleep 500000
	done
}

if ((BOOT == 1)); then
	rm -f "$SHARED"/reboot.*
	wrap "${DISKS[@]}"
	create 4,2,2 "${WRAPPED[@]}"
	stamp write "$DEV" -l 4M
	when_disks_shut_down shut_down_members
	stamp journal "$DEV" "${load[@]}" &
	eventually test -s "$SHARED/reboot.flushed"
	tell set scrub_max_rate $((256 * 1024))
	lrcctl scrub tank --background
	kill -0 $!
	reboot_guest
fi

[[ -s $SHARED/reboot.shut ]] || fail "no member was shut down before the reboot"
lrcctl assemble tank "${DISKS[@]}"
expect_report state=healthy tolerates=3 regions_degraded=0
expect_no_member_blamed
stamp recovered "$DEV" "${load[@]}"
stamp verify "$DEV" -o 2M -l 2M
finish "${DISKS[@]}"
