# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Grouped placement serves all data after a decodable loss of four: two from each local group.
# vm-disks: 16x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 24M)
lost=() kept=() taken=(0 0)

create 12,2,2 --placement grouped "${DISKS[@]}"
stamp write "$DEV" "${cold[@]}"
read_report
for i in "${!DISKS[@]}"; do
	group=${REPORT[member.$i.group]}
	if ((group < 2 && taken[group]++ < 2)); then
		lost+=("${DISKS[i]}")
	else
		kept+=("${DISKS[i]}")
	fi
done
expect_equal "the number to lose" ${#lost[@]} 4

start_fio "$DEV"
set_state fail "${lost[@]}"
stamp verify "$DEV" "${cold[@]}"
stop_fio
expect_report state=degraded unreadable=0 regions_undecodable=0 violations=0 tolerates=0

restart "${kept[@]}"
stamp verify "$DEV" "${cold[@]}"
finish "${kept[@]}"
