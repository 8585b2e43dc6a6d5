# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# After a crash, a start without any member that holds the newest flush is refused. One of them is
# enough, and --force says what it gives up.
# vm-disks: 10x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

holders=() others=()
declare -A written

wrap "${DISKS[@]}"
# Its map and region table outlast the loss of all four copies of a log record.
create 4,2,2 --size 16M "${WRAPPED[@]}"
stamp write "$DEV" -l 2M
dd if="$DEV" of=checkpointed bs=1M count=2 iflag=direct status=none
tell checkpoint

# The second flush of a small write goes to the log alone.
stamp write "$DEV" -o 4M -l 4K -b 4K
for disk in "${DISKS[@]}"; do
	written[$disk]=$(count_io written_bytes "$disk")
done
stamp write "$DEV" -l 4K -b 4K -v 2
for disk in "${DISKS[@]}"; do
	if (($(count_io written_bytes "$disk") > written[$disk])); then
		holders+=("$disk")
	else
		others+=("$disk")
	fi
done
expect_equal "the number of copies" ${#holders[@]} 4

# Suspended, it writes nothing while its disks go, so this leaves what a crash would.
dmsetup suspend tank
break_disks "${WRAPPED[@]}"
dmsetup remove tank
dmsetup remove "${WRAPPED[@]##*/}"

writes=$(count_io writes "${DISKS[@]}")
fails_with 'the log is lost' lrcctl assemble tank "${others[@]}"
lrcctl assemble tank --readonly "${others[@]}" "${holders[2]}"
stamp verify "$DEV" -l 4K -b 4K -v 2
lrcctl stop tank
expect_equal "writes" "$(count_io writes "${DISKS[@]}")" "$writes"

expect 0 'overrides this: the log is lost.*give up the writes flushed since' \
	lrcctl assemble tank --force "${others[@]}"
expect_only_listed_lost checkpointed
stamp write "$DEV" -l 5M -v 3
restart "${others[@]}"
stamp verify "$DEV" -l 5M -v 3
finish "${others[@]}"
