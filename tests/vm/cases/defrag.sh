# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# lrcctl defrag rewrites what is scattered, beside a writer and across a restart, and nothing else.
# vm-disks: 8x64M
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 12M)

create 4,2,2 --size 64M "${DISKS[@]}"
stamp write "$DEV" "${cold[@]}" -b 4K -r

tell set clean_max_rate 4096
lrcctl defrag tank --background
expect_report job.defrag.state=running
lrcctl defrag tank --pause
restart "${DISKS[@]}"
expect_report job.defrag.state=paused
lrcctl status tank | grep "lrcctl defrag tank --resume" >/dev/null || fail "status gives no advice"
lrcctl defrag tank --cancel
expect_report job.defrag.state=idle

# The first step waited for no rate, so scatter the range again.
stamp write "$DEV" "${cold[@]}" -b 4K -r
tell set clean_max_rate 0
start_load -l 1M -b 16K -r
lrcctl defrag tank | grep "scattered data was rewritten" >/dev/null || fail "defrag gave no result"
stop_load
verify_load
report_holds "{counter.defragmented_bytes} >= 8 * $MIB" || fail "the scattered range was not rewritten"

# Only the writer's megabyte, and the segment that it lies in, can still be scattered.
restart "${DISKS[@]}"
lrcctl defrag tank
report_holds "{counter.defragmented_bytes} < 6 * $MIB" || fail "what was in order was rewritten"

stamp verify "$DEV" "${cold[@]}"
finish "${DISKS[@]}"
