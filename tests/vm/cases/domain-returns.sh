# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The region table, written while a fault domain was away, spreads to it again once it is back.
# vm-disks: 3x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

data=(-l 4M)

wrap "${DISKS[@]}"
lone=${WRAPPED[2]}
create 1,0,1 --fault-domains a,a,b "${WRAPPED[@]}"
stamp write "$DEV" "${data[@]}"

break_disks "$lone"
stamp write "$DEV" "${data[@]}" -v 2
tell checkpoint
heal_disks "$lone"
set_state online "$lone"
eventually report_holds "{regions_degraded} == 0 && {violations} == 0 && {tolerates} == 1"

restart "$lone"
stamp verify "$DEV" "${data[@]}" -v 2
lrcctl stop tank
