# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The VM is killed in mid-write, and starts again with three members gone. The host keeps all
# that reached a disk, flushed or not: losing the disks' caches is the simulator's job.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:16}")
small=(-l 8M -b 4K -r -v 2 -f "$SHARED/small.flushed")
large=(-o 8M -l 24M -b 128K -v 2 -f "$SHARED/large.flushed")

if ((BOOT == 1)); then
	rm -f "$SHARED"/*.flushed
	create 12,2,2 "${members[@]}"
	stamp write "$DEV" -l 32M
	stamp journal "$DEV" "${small[@]}" &
	small_writer=$!
	stamp journal "$DEV" "${large[@]}" &
	eventually test -s "$SHARED/small.flushed" -a -s "$SHARED/large.flushed"
	tell checkpoint
	kill -0 $small_writer $!
	power_cut 1.5
fi

unset 'members[1]' 'members[6]' 'members[15]'
lrcctl check "${members[@]}"
lrcctl assemble tank "${members[@]}"
expect_report state=degraded unreadable=0
stamp recovered "$DEV" "${small[@]}"
stamp recovered "$DEV" "${large[@]}"
stamp write "$DEV" -o 32M -l 4M
stamp verify "$DEV" -o 32M -l 4M
finish "${members[@]}"
