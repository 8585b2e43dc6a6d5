# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# With no redundancy left, a sector that takes 180 s does not halt the array, and is left alone.
# vm-hdds: 2x256M
# vm-suite: soak
# vm-timeout: 900
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

create 1,0,1 "${DISKS[@]}"
write_pattern "$DEV" 1
tell checkpoint
set_state fail "${DISKS[0]}"
pull_drives "${DISKS[0]}"
spoil_drive "${DISKS[1]}" 200 180000
expect_equal "the count of bad blocks" "$(bad_blocks_left)" 1

busybox dmesg -c >/dev/null
expect 1 'cannot be recovered' lrcctl scrub tank
[[ $(lrcctl status tank --lost || true) =~ ^[0-9]+\ 4096$ ]] || fail "not just one block is lost"
start=$(now_ms)
! dd if="$DEV" of=/dev/null bs=1M count=1 iflag=direct || fail "the bad block reads"
expect_that "a read does not wait for it again, in ms" "$(now_ms) - $start < 5000"
[[ $(busybox dmesg) != *'taking no writes'* ]] || fail "the array halted"

plug_drives "${DISKS[0]}"
set_state online "${DISKS[0]}"
check_pattern "$DEV" 1
await_health 1
finish "${DISKS[@]}"
