# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Swap on the array, with no memory to spare, healthy and then degraded. The array must write pages
# out without waiting for new ones.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 8x256M
# vm-memory: 256
# vm-suite: soak
# vm-timeout: 600
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

reclaim=$TRACING/events/vmscan/mm_vmscan_direct_reclaim_begin/trigger
generations=/sys/kernel/mm/lru_gen/enabled

# figure FILE KEY
figure() {
	sed -n "s/^$2:\\? *\\([0-9]*\\).*/\\1/p" "$1"
}

# Writes more than fits in RAM, from four processes, and checks it.
overcommit() {
	local swapped file pids=()

	swapped=$(figure /proc/vmstat pswpout)
	for file in hog/{1..4}; do
		cat "${pieces[@]}" >"$file" &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	for file in hog/{1..4}; do
		cat "${pieces[@]}" | cmp - "$file"
		rm "$file"
	done
	expect_that "pages swapped out" "$(figure /proc/vmstat pswpout) - $swapped > 10000"
	expect_equal "the count of OOM kills" "$(figure /proc/vmstat oom_kill)" "$kills"
	# A worker that reclaims inside vmalloc() does so for ever, if it is a page table that it
	# lacks. That is rare, so look for the first step.
	! grep -m1 -B8 -A12 vmalloc $TRACING/trace || fail "a worker waited for memory in vmalloc()"
}

# The multi-generational LRU sometimes kills a process before it has tried to swap a single page.
if [[ -e $generations ]]; then
	trap 'echo '"$(<$generations)"' >$generations' EXIT
	echo 0 >$generations
fi
echo 0 >$TRACING/options/record-cmd
: >$TRACING/trace
echo 'stacktrace if comm ~ "kworker*"' >$reclaim

create 4,2,2 --size 400M "${DISKS[@]}"
mkswap -q "$DEV"
swapon "$DEV"
mkdir hog
mount -t tmpfs -o size=2G tmpfs hog
head -c $((MIB + 1)) /dev/urandom >piece
pieces=()
for ((i = $(figure /proc/meminfo MemAvailable) / 1024 + 64; i > 0; i -= 4)); do
	pieces+=(piece)
done
kills=$(figure /proc/vmstat oom_kill)

overcommit
expect_report state=healthy
lrcctl fail tank "${DISKS[0]}"
overcommit

umount hog
swapoff "$DEV"
expect_no_member_blamed
finish "${DISKS[@]:1}"
echo '!stacktrace' >$reclaim
