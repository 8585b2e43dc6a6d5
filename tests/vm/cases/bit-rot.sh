# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Garbage, misdirected writes and dropped writes, in data, parity and metadata: reads are right, a
# scrub mends it all, and only the member at fault is blamed.
# vm-disks: 8x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

data=(-l 8M) slots=$((4 * MIB))

wrap "${DISKS[2]}"
members=("${DISKS[@]:0:2}" "${WRAPPED[0]}" "${DISKS[@]:3}")

checksum_errors() {
	tell report | sed -n 's/^member.*checksum_errors=//p' | busybox xargs
}

# mended INDEX VERSION: the member has been damaged.
mended() {
	local now i

	stamp verify "$DEV" "${data[@]}" -v "$2"
	expect 0 'mended [1-9]' lrcctl scrub tank
	read -ra now < <(checksum_errors)
	for i in "${!now[@]}"; do
		((i == $1 ? now[i] > blame[i] : now[i] == blame[i])) ||
			fail "member $1 is at fault, but counts went from ${blame[*]} to ${now[*]}"
	done
	blame=("${now[@]}")
	expect 0 'mended 0 blocks' lrcctl scrub tank
	expect_report state=healthy tolerates=3 "member.$1.state=online"
}

create 4,2,2 "${members[@]}"
stamp write "$DEV" "${data[@]}"
lrcctl stop tank
blame=(0 0 0 0 0 0 0 0)

echo "Garbage over all that a member holds, but for the labels at its end"
stamp write "${DISKS[0]}" -b 64K -l $((SLOTS_START + slots)) -v 99
lrcctl assemble tank "${members[@]}"
mended 0 1

echo "Blocks that are whole, but one chunk from their place"
dd if="${DISKS[1]}" of=shifted bs=64K skip=$((SLOTS_START / 65536 + 1)) count=$((slots / 65536)) \
	iflag=direct status=none
dd if=shifted of="${DISKS[1]}" bs=64K seek=$((SLOTS_START / 65536)) oflag=direct status=none
mended 1 1

echo "Writes that a member took, and dropped"
modprobe dm-flakey
retarget "${WRAPPED[0]}" flakey "${DISKS[2]}" 0 0 1 1 drop_writes
stamp write "$DEV" "${data[@]}" -v 2
tell checkpoint
heal_disks "${WRAPPED[0]}"
mended 2 2

restart "${members[@]:0:5}"
stamp verify "$DEV" "${data[@]}" -v 2
finish "${members[@]:0:5}"
