# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Disks that spin up, after sleep, a bus reset or a suspend to RAM, cost a wait and nothing else.
# vm-hdds: 16x256M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

# only_waits COMMAND...
only_waits() {
	local start said

	busybox dmesg -c >/dev/null
	start=$(now_ms)
	"$@"
	expect_that "'$*' waited for a disk, in ms" "$(now_ms) - $start > 7000"
	sleep 15
	said=$(busybox dmesg)
	[[ $said != *' is offline'* ]] || fail "a member went offline: $said"
	expect_report state=healthy tolerates=3
	! tell report | grep '\.slow=1' || fail "a member is called slow"
}

write_and_save() {
	write_pattern "$DEV" 1
	tell checkpoint
}

create 12,2,2 "${DISKS[@]}"
write_pattern "$DEV" 4
tell checkpoint

echo "An idle array sends its disks nothing, and they fall asleep"
sleep 35
before=$(member_io "${DISKS[@]}")
sleep 70
expect_equal "the members' I/O" "$(member_io "${DISKS[@]}")" "$before"
spin_down "${DISKS[@]}"
only_waits dd if="$DEV" of=/dev/null bs=4k count=1 iflag=direct status=none
spin_down "${DISKS[@]}"
only_waits write_and_save

echo "A reset of one bus stalls busy disks, as many as the array could just do without"
sleep 45
write_and_save
reset_drives stall 20000 "${DISKS[@]:0:3}"
only_waits write_and_save

echo "After a suspend, even a single disk is waited for"
sleep 30
write_and_save
# The test of a suspend would spin for that long, which a counted clock takes minutes over.
echo 0 >/sys/module/suspend/parameters/pm_test_delay
echo freezer >/sys/power/pm_test
echo freeze >/sys/power/state
echo none >/sys/power/pm_test
spin_down "${DISKS[5]}"
only_waits write_and_save

echo "And so is a stop"
spin_down "${DISKS[@]}"
only_waits restart "${DISKS[@]}"
check_pattern "$DEV" 4
finish "${DISKS[@]}"
