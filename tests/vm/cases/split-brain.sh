# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Two halves that were written apart are refused together, and neither is overwritten. The
# operator's guide's way out then works.
# vm-disks: 4x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

left=("${DISKS[@]:0:2}") right=("${DISKS[@]:2}")

create 2,1,1 --size 16M "${DISKS[@]}"
stamp write "$DEV" -l 2M
restart "${left[@]}"
stamp write "$DEV" -l 1M -v 2
restart "${right[@]}"
stamp write "$DEV" -l 1M -v 3
fails_with 'split brain' lrcctl online tank "${left[0]}"
lrcctl stop tank

written=$(count_io writes "${DISKS[@]}")
expect 1 'split brain' lrcctl assemble tank "${DISKS[@]}"
[[ $output == *"${left[*]}"* && $output == *"${right[*]}"* ]] || fail "a side is not named: $output"
expect 1 'split brain' lrcctl assemble tank --force "${right[@]}" "${left[@]}"
fails_with 'split brain.*one side is [0-9:]+ [0-9:]+; and the other [0-9:]+ [0-9:]+' \
	dmsetup create tank --table "$(table_of 32768 "${DISKS[@]}")"

lrcctl assemble tank --readonly "${right[@]}"
stamp verify "$DEV" -l 1M -v 3
restart --readonly "${left[@]}"
stamp verify "$DEV" -l 1M -v 2
expect_equal "writes" "$(count_io writes "${DISKS[@]}")" "$written"

restart "${left[@]}"
for disk in "${right[@]}"; do
	lrcctl rebuild tank --onto "$disk" --force
done
await_health 2
restart "${right[@]}"
stamp verify "$DEV" -l 1M -v 2
stamp verify "$DEV" -o 1M -l 1M
finish "${right[@]}"
