# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bad sectors that take 7 s to report are counted, rewritten and not read again.
# vm-hdds: 8x256M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

create 4,2,2 "${DISKS[@]}"
write_pattern "$DEV" 8
tell checkpoint
culprit=${DISKS[2]}
key=$(member_key "$culprit")

echo "A scrub waits for the member, and mends every sector"
spoil_drive "$culprit" 100 7000
bad=$(bad_blocks_left)
expect_that "there are bad blocks" "$bad >= 2"
start=$(now_ms)
lrcctl scrub tank
expect_that "none is read twice, in ms" "$(now_ms) - $start < $bad * 12000"
expect_equal "the count of bad blocks" "$(bad_blocks_left)" 0
# The block layer merges reads, and then fails them all.
errors=$(report "$key.read_errors")
expect_that "errors are counted" "$errors >= $bad"
expect_report scrub_skipped=0 state=healthy
expect_only_blamed "$culprit"

echo "A read mends one too, long after it was answered from the other members"
spoil_drive "$culprit" 100
bad=$(bad_blocks_left)
check_pattern "$DEV" 8
while (($(bad_blocks_left) == bad)); do
	sleep 3
done
expect_that "errors are counted" "$(report "$key.read_errors") > $errors"

echo "A scrub says what it had to leave out"
set_state offline "${DISKS[0]}"
expect 0 'the scrub skipped [0-9]' lrcctl scrub tank
expect 3 'last scrub skipped' lrcctl status tank
expect_equal "the count of bad blocks" "$(bad_blocks_left)" 0

restart "${DISKS[@]:1:2}" "${DISKS[@]:5}"
check_pattern "$DEV" 8
lrcctl stop tank
