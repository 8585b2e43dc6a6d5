# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A member that was offline while 1% of the data was written returns for under 3% of the I/O that
# rebuilding it takes. Both are counted at all members: reads and writes, metadata included.
# vm-disks: 17x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

members=("${DISKS[@]:0:16}") absentee=${DISKS[15]} blank=${DISKS[16]}
data=$((256 * MIB))

create 12,2,2 "${members[@]}"
stamp write "$DEV" -l $data
start_fio "$DEV"

hold_fio
lrcctl offline tank "$absentee"
release_fio
let_fio_write $((data / 100))
hold_fio
report_holds "{member.15.stale_bytes} >= $data / 100 / 12" || fail "the member missed too little"

catch_up=$(member_io "${DISKS[@]}")
lrcctl online tank "$absentee"
await_health 3
catch_up=$(($(member_io "${DISKS[@]}") - catch_up))

echo "The rebuild of another member reads what it caught up on"
lrcctl fail tank "${members[0]}"
rebuild=$(member_io "${DISKS[@]}")
lrcctl rebuild tank --onto "$blank"
rebuild=$(($(member_io "${DISKS[@]}") - rebuild))
expect_that "catching up costs under 3%" "$catch_up * 100 < $rebuild * 3"

release_fio
stop_fio
expect_no_member_blamed
finish "${DISKS[@]:1}"
