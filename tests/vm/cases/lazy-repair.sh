# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Each setting of the recovery policy puts repair off, or brings it on, under fio.
# vm-disks: 12x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 16M)

# There is room to repair into, and yet nothing is repaired.
expect_put_off() {
	local repaired

	repaired=$(report counter.repaired_bytes)
	"$@"
	let_fio_run
	tell checkpoint
	expect_report state=degraded job.rebuild.state=waiting "counter.repaired_bytes=$repaired"
}

create 4,2,2 --size 64M "${DISKS[@]}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"

echo "An offline member is waited for, until its grace time is over"
expect_put_off set_state offline "${DISKS[0]}"
lrcctl set tank grace_time=1s
await_health 3
lrcctl set tank grace_time=1h
set_state online "${DISKS[0]}"

echo "Below the threshold, a failed member waits too; regions that reach it are repaired"
lrcctl set tank eager_repair=off recovery_threshold=2
expect_put_off set_state fail "${DISKS[1]}"
repaired=$(report counter.repaired_bytes)
set_state fail "${DISKS[2]}"
eventually report_holds "{counter.repaired_bytes} > $repaired && {tolerates} == 2"
eventually reports job.rebuild.state waiting
report_holds '{regions_degraded} > 2' || fail "regions below the threshold were repaired"

echo "The limit on degraded regions overrides the threshold"
lrcctl set tank degraded_limit=2
eventually report_holds '{regions_degraded} <= 2'
lrcctl rebuild tank
set_state online "${DISKS[@]:1:2}"
await_health 3

echo "A region with no margin left never waits"
lrcctl set tank recovery_threshold=4
repaired=$(report counter.repaired_bytes)
set_state offline "${DISKS[@]:3:3}"
eventually report_holds "{counter.repaired_bytes} > $repaired && {regions_at_margin.0} == 0"
eventually reports job.rebuild.state waiting
stop_fio

restart "${DISKS[@]}"
expect_report setting.grace_time=3600000 setting.eager_repair=0 setting.recovery_threshold=4 \
	setting.degraded_limit=2 job.rebuild.state=waiting
stamp verify "$DEV" "${cold[@]}"
finish "${DISKS[@]}"
