# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A member that hangs in discard holds up no checkpoint for long. The block layer throttles
# discards by making their sender wait, even with REQ_NOWAIT. Once back, the member gets no more.
# vm-hdds: 8x64M
# vm-suite: soak
# vm-timeout: 120
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

odd=${DISKS[0]}

checkpoints_reach() {
	(($(report counter.checkpoints) >= $1))
}

# Frees whole regions, whose slots a checkpoint then discards.
overwrite() {
	local goal deadline=$((SECONDS + 60))

	write_pattern "$DEV" 12 "$1"
	goal=$(($(report counter.checkpoints) + 2))
	{ tell checkpoint && tell checkpoint; } &
	until checkpoints_reach $goal; do
		((SECONDS < deadline)) || fail "no checkpoint has ended for a minute"
		sleep 1
	done
	wait $!
}

hang_discards "$odd"
(($(<"$(sysfs_of "$odd")/queue/wbt_lat_usec"))) || fail "the disk's queue is not throttled"
create 4,2,2 "${DISKS[@]}"
overwrite a
overwrite b
expect_report member.0.state=offline state=degraded
check_pattern "$DEV" 12 b

release_discards "$odd"
eventually reports state healthy
discards=$(count_io discards "$odd")
expect_that "discards" "$discards > 0"
overwrite c
expect_equal "the count of discards" "$(count_io discards "$odd")" "$discards"
check_pattern "$DEV" 12 c
finish "${DISKS[@]}"
