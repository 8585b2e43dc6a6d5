# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A rebuild, a conversion and a scrub each go on from where they were after a restart, unasked.
# vm-disks: 9x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

members=("${DISKS[@]:1}") cold=(-o 4M -l 24M)

work_left() {
	read_report
	echo $((${REPORT[job.$1.total]} - ${REPORT[job.$1.done]}))
}

# interrupt JOB RATE_SETTING COMMAND...
interrupt() {
	local job=$1 rate=$2 all

	tell set "$rate" 4096
	"${@:3}" --background
	all=$(work_left "$job")
	tell set "$rate" $((all / 4))
	eventually report_holds "{job.$job.total} - {job.$job.done} < $all * 2 / 3"
	tell set "$rate" 4096

	restart "${members[@]}"
	expect_report "job.$job.state=running"
	expect_that "the $job kept its place" "$(work_left "$job") < $all * 3 / 4"
	start_load -l 1M -b 16K -r
	tell set "$rate" 0
	stop_load
	eventually reports "job.$job.state" idle
	verify_load
}

create 4,2,2 --size 64M "${DISKS[@]:0:8}"
stamp write "$DEV" "${cold[@]}"

lrcctl fail tank "${DISKS[0]}"
interrupt rebuild repair_max_rate lrcctl rebuild tank --onto "${DISKS[8]}"
await_health 3

interrupt convert clean_max_rate lrcctl convert tank --layout 5,1,2
expect_report k=5 l=1 r=2 tolerates=3

expect_report scrub_finished=0
interrupt scrub scrub_max_rate lrcctl scrub tank
report_holds '{scrub_finished} > 0 && {scrub_mended} == 0' || fail "the scrub did not end cleanly"

restart "${members[@]:0:4}" "${DISKS[8]}"
stamp verify "$DEV" "${cold[@]}"
finish "${members[@]:0:4}" "${DISKS[8]}"
