# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# With no free memory the kernel can start no worker, and a work queue has only its one rescuer.
# The array must get by on those, even while hung members block some of them.
# vm-hdds: 8x64M
# vm-suite: soak
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

limit=/proc/sys/kernel/threads-max
hung=("${DISKS[@]:0:3}")

# These two start no process, which the limit would refuse too.
pause() {
	read -r -t "$1" <>silence || true
}

feed() {
	local i

	for i in {1..12}; do
		printf %s "$1" >&5
	done
}

# All I/O to a stacked device is sent by a worker.
wrap "${DISKS[@]:3}"
hang_discards "${hung[@]}"
create 4,2,2 "${hung[@]}" "${WRAPPED[@]}"
write_pattern "$DEV" 12
tell checkpoint
mebibyte=$(pattern 1 b)
busybox mkfifo silence data
dd if=data of="$DEV" bs=1M iflag=fullblock oflag=direct conv=fsync status=none &
writer=$!
exec 5>data

# Idle workers end after five minutes, all but two. So one of three hung discards gets a rescuer.
pause 360
threads=$(<$limit)
trap 'echo "$threads" >$limit' EXIT
echo 20 >$limit
feed "$mebibyte"
# The checkpoint that comes meanwhile discards what was overwritten.
pause 100
feed "$mebibyte"
exec 5>&-
for ((i = 0; i < 100; i++)); do
	[[ -d /proc/$writer ]] || break
	pause 1
done
echo "$threads" >$limit
((i < 100)) || fail "the writes did not end"
wait $writer

expect_report state=degraded member.{0..2}.state=offline member.{3..7}.state=online
! busybox dmesg | grep 'tank: taking no writes' || fail "the array halted"
check_pattern "$DEV" 24 b
release_discards "${hung[@]}"
eventually reports state healthy
finish "${hung[@]}" "${WRAPPED[@]}"
