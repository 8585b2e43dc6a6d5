# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# After an undecodable loss, just the listed ranges give errors. Nothing is given up until --force,
# and after that, overwriting heals them.
# vm-disks: 8x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

create 4,2,2 --size 16M --chunk-size 16K --slot-size 64K "${DISKS[@]}"
stamp write "$DEV" -l 6M
dd if="$DEV" of=written bs=1M count=6 iflag=direct status=none

# Each region is undecodable after one in seven losses of four. Find one that hits some.
ring=("${DISKS[@]}" "${DISKS[@]}")
for first in 0 1 2 3 4 5 6 7; do
	kept=("${ring[@]:first:4}")
	restart --readonly "${kept[@]}"
	! reports unreadable 1 || break
done
lrcctl stop tank

expect 1 'failed' lrcctl assemble tank "${kept[@]}"
expect 4 'failed' lrcctl status tank
expect_only_listed_lost written
expect_that "ranges lost" "${#LOST[@]} > 0"
! cmp -s -n 6M found /dev/zero || fail "nothing reads"
fails_with 'Input/output error' stamp write "$DEV" -l 1M -v 2
lost=${LOST[*]}

echo "The members' return brings it all back"
lrcctl assemble tank "${DISKS[@]}"
stamp verify "$DEV" -l 6M
await_health 3

lrcctl stop tank
expect 0 'gives up on member' lrcctl assemble tank --force "${kept[@]}"
stamp write "$DEV" -o 8M -l 1M
restart "${kept[@]}"
expect 4 'unreadable' lrcctl status tank
expect 1 'cannot be recovered' lrcctl scrub tank
expect_only_listed_lost written
expect_equal "what is lost" "${LOST[*]}" "$lost"

for range in "${LOST[@]}"; do
	stamp write "$DEV" -o "${range% *}" -l "${range#* }" -b 4K
done
stamp verify "$DEV" -l 6M
tell checkpoint
eventually reports unreadable 0
expect 3 'degraded' lrcctl status tank
finish "${kept[@]}"
