# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A hundred scattered unreadable blocks on one member are mended by rewriting them, and it stays.
# Then more of them lie in the way of a rebuild, which ends all the same.
# vm-disks: 10x64M
# vm-suite: soak
# vm-kernels: 6.1 6.12 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

data=(-l 24M) victim=${DISKS[1]} blank=${DISKS[8]}

spoil() {
	stamp write "${DISKS[0]}" -o $SLOTS_START -l $((100 * 52))K -b 4K -s 52K -v "$1"
}

make_fragile "${DISKS[0]}" "${DISKS[9]}"
members=("$FRAGILE" "${DISKS[@]:1:7}")
create 4,2,2 "${members[@]}"
stamp write "$DEV" "${data[@]}"
tell checkpoint

spoil 98
stamp verify "$DEV" "${data[@]}"
lrcctl scrub tank
errors=$(report member.0.read_errors)
# Some fall where a slot is not full, and nothing reads them.
expect_that "read errors" "$errors >= 50"
expect_only_blamed "$FRAGILE"
expect 0 'mended 0 blocks' lrcctl scrub tank
expect_report state=healthy member.0.state=online "member.0.read_errors=$errors"

echo "Where they are in the failed member's local group, only global parity can rebuild it"
lrcctl fail tank "$victim"
spoil 99
lrcctl rebuild tank --onto "$blank"
expect_that "the rebuild met some" "$(report member.0.read_errors) > $errors"
expect_report state=healthy tolerates=3 unreadable=0 member.0.state=online

restart "$blank" "${DISKS[@]:4:4}"
stamp verify "$DEV" "${data[@]}"
finish "$blank" "${DISKS[@]:4:4}"
