# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A disk that is silent for longer than a start waits, as over a bad superblock, still joins.
# vm-hdds: 3x256M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

create 2,0,1 "${DISKS[@]}"
table=$(dmsetup table tank)
lrcctl stop tank

reset_drives stall 45000 "${DISKS[1]}"
expect 0 'retrying a bad sector' lrcctl assemble tank "${DISKS[@]}"
expect_report state=healthy tolerates=1
lrcctl stop tank

reset_drives stall 45000 "${DISKS[1]}"
dmsetup create tank --table "$table"
expect_report state=degraded
sleep 10
expect_report state=healthy
finish "${DISKS[@]}"
