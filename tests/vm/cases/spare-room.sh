# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# With spare room, repair starts by itself, and reads from and writes to every member.
# vm-disks: 12x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 48M) read=() used=()

wrap "${DISKS[1]}"
members=("${DISKS[0]}" "${WRAPPED[0]}" "${DISKS[@]:2}")
# Small slots make for enough regions that chance leaves no member out.
create 4,2,2 --spare 2 --chunk-size 16K --slot-size 64K "${members[@]}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"

hold_fio
read_report
for i in {1..11}; do
	read[i]=$(count_io read_bytes "${DISKS[i]}") used[i]=${REPORT[member.$i.used_bytes]}
done
lrcctl fail tank "${DISKS[0]}"
await_health 3
read_report
for i in {1..11}; do
	expect_that "member $i was read" \
		"$(count_io read_bytes "${DISKS[i]}") - ${read[i]} >= $MIB / 2"
	expect_that "it took fragments" "${REPORT[member.$i.used_bytes]} > ${used[i]}"
done
release_fio

echo "A disk that breaks under load needs no command, once it has had its grace time"
lrcctl set tank grace_time=2s
break_disks "${WRAPPED[0]}"
eventually reports member.1.state offline
await_health 3
stop_fio

restart "${DISKS[@]:5}"
stamp verify "$DEV" "${cold[@]}"
finish "${DISKS[@]:5}"
