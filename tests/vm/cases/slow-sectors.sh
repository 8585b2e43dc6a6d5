# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bad sectors that take seconds or minutes to report are counted, rewritten and not read again.
# vm-hdds: 8x256M
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

# read_errors DISK
read_errors() {
	report "$(member_key "$1").read_errors"
}

create 4,2,2 "${DISKS[@]}"
write_pattern "$DEV" 16
tell checkpoint
culprit=${DISKS[2]}

echo "A scrub waits for the member, and mends every sector"
spoil_drive "$culprit" 100 7000
bad=$(bad_blocks_left)
expect_that "there are bad blocks" "$bad >= 3"
start=$(now_ms)
lrcctl scrub tank
expect_that "none is read twice, in ms" "$(now_ms) - $start < $bad * 12000"
expect "the count of bad blocks" "$(bad_blocks_left)" 0
# The block layer merges reads, and then fails them all.
expect_that "errors are counted" "$(read_errors "$culprit") >= $bad"
await_health 3
expect_report scrub_skipped=0
expect_only_blamed "$culprit"

echo "So does a read, long after it was answered from the other members"
spoil_drive "$culprit" 100 30000
bad=$(bad_blocks_left) errors=$(read_errors "$culprit")
check_pattern "$DEV" 16
sleep 300
expect_that "reading mends" "$(bad_blocks_left) < $bad"
expect_that "errors are counted" "$(read_errors "$culprit") > $errors"
lrcctl scrub tank
expect "the count of bad blocks" "$(bad_blocks_left)" 0

echo "A scrub says what it had to leave out"
set_state offline "${DISKS[0]}"
exits 0 'the scrub skipped [0-9]' lrcctl scrub tank
set_state online "${DISKS[0]}"
await_health 3
exits 0 'last scrub skipped' lrcctl status tank

echo "With no redundancy left, a sector of 180 s does not halt the array"
set_state fail "${DISKS[0]}" "${DISKS[1]}" "${DISKS[7]}"
spoil_drive "$culprit" 300 180000
busybox dmesg -c >/dev/null
dd if="$DEV" of=/dev/null bs=1M count=16 iflag=direct conv=noerror 2>/dev/null || true
sleep 400
start=$(now_ms)
dd if="$DEV" of=/dev/null bs=1M count=16 iflag=direct conv=noerror 2>/dev/null || true
expect_that "another pass does not wait for it, in ms" "$(now_ms) - $start < 10000"
[[ $(busybox dmesg) != *'taking no writes'* ]] || fail "the array halted"
set_state online "${DISKS[0]}" "${DISKS[1]}" "${DISKS[7]}"
check_pattern "$DEV" 16
lrcctl scrub tank
await_health 3

echo "A disk that is busy for longer than a start waits, as over a bad superblock, still joins"
lrcctl stop tank
reset_drives stall 100000 "$culprit"
lrcctl assemble tank "${DISKS[@]}"
expect_report state=healthy tolerates=3
table=$(dmsetup table tank)
lrcctl stop tank
reset_drives stall 100000 "$culprit"
dmsetup create tank --table "$table"
expect_report state=degraded
sleep 70
expect_report state=healthy

restart "${DISKS[@]:3}"
check_pattern "$DEV" 16
lrcctl stop tank
