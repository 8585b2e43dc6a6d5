# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Three copies become (4,2,2) and then three copies again, under fio.
# vm-disks: 8x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 12M)

# survives DISK...: all data reads without them.
survives() {
	set_state offline "$@"
	stamp verify "$DEV" "${cold[@]}"
	set_state online "$@"
	await_health $#
}

create 1,0,2 --size 32M "${DISKS[@]}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"
expect_report tolerates=2

lrcctl convert tank --layout 4,2,2
expect_report k=4 l=2 r=2 tolerates=3 job.convert.state=idle
survives "${DISKS[@]:0:3}"

lrcctl convert tank --layout 1,0,2
expect_report k=1 l=0 r=2 tolerates=2 job.convert.state=idle
stop_fio
expect_no_member_blamed

restart "${DISKS[@]:2}"
stamp verify "$DEV" "${cold[@]}"
finish "${DISKS[@]:2}"
