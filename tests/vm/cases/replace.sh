# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# replace copies from the old disk while that reads, and rebuilds the rest once it does not.
# vm-disks: 10x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 24M) share=$((24 * MIB / 4))

wrap "${DISKS[1]}"
dying=${WRAPPED[0]}
create 4,2,2 "${DISKS[0]}" "$dying" "${DISKS[@]:2:6}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"

copied=$(count_io read_bytes "${DISKS[0]}")
lrcctl replace tank "${DISKS[0]}" "${DISKS[8]}"
# Half of its fragments are parity, which is made anew.
expect_that "the old disk was read" "$(count_io read_bytes "${DISKS[0]}") - $copied >= $share / 4"
expect_report state=healthy members=8 tolerates=3

tell set repair_max_rate $MIB
lrcctl replace tank "$dying" "${DISKS[9]}" --background
eventually report_holds '{job.reshape.done} > 0'
break_disks "$dying"
report_holds '{job.reshape.done} < {job.reshape.total} || {regions_degraded}' ||
	fail "the copy ended before the disk broke"
tell set repair_max_rate 0
lrcctl replace tank --resume
expect_report members=8
await_health 3
stop_fio

restart "${DISKS[@]:5}"
stamp verify "$DEV" "${cold[@]}"
finish "${DISKS[@]:5}"
