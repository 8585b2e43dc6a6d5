# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# (12,2,2) on four fault domains of four disks survives the loss of each whole domain.
# vm-disks: 16x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 24M)

wrap "${DISKS[@]}"
create 12,2,2 --fault-domains a,a,a,a,b,b,b,b,c,c,c,c,d,d,d,d "${WRAPPED[@]}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"

for first in 0 4 8 12; do
	domain=("${WRAPPED[@]:first:4}")
	break_disks "${domain[@]}"
	tell checkpoint
	let_fio_run
	stamp verify "$DEV" "${cold[@]}"
	[[ $(dmsetup status tank) =~ \ degraded\ .*\ 16\ A{$first}OOOOA*\  ]] ||
		fail "the status is $(dmsetup status tank)"
	expect_report unreadable=0 violations=0
	heal_disks "${domain[@]}"
	set_state online "${domain[@]}"
	await_health 3
done
stop_fio

echo "The map and the region table do without a domain too"
restart "${WRAPPED[@]:4}"
stamp verify "$DEV" "${cold[@]}"
finish "${WRAPPED[@]:4}"
