# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# One ext4 file system's block 0 is put in place of another's on a member. The two have the same
# CRC32C. A new array notices on a read. One of format 1 does not, until its data is converted.
# vm-disks: 8x64M
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

for name in ours theirs; do
	mkfs.ext4 -q -F -b 4096 -O metadata_csum,^has_journal -L "fs-of-$name" "$name.img" 4M
	dd if="$name.img" of="$name" bs=4K count=1 status=none
done

block_0_is() {
	dd if="$DEV" of=block bs=4K count=1 iflag=direct status=none
	busybox cmp -s block "$1"
}

# Leaves their block on the one member that held ours as data, and sets CULPRIT to that member.
write_and_swap() {
	local disk at

	# With a neighbour in its column, no parity is a plain copy of the block. A longer write
	# would count as a stream, and go down one fragment.
	{ busybox cat ours && busybox head -c $((188 * 1024)) /dev/urandom; } >row
	dd if=row of="$DEV" bs=256K oflag=direct status=none
	lrcctl stop tank
	for disk in "${DISKS[@]}"; do
		dd if="$disk" of=slots bs=64K skip=$((SLOTS_START / 65536)) count=32 iflag=direct \
			status=none
		at=$(grep -abo fs-of-ours slots) || continue
		CULPRIT=$disk
		dd if=theirs of="$disk" bs=4K seek=$(((SLOTS_START + ${at%%:*}) / 4096)) \
			oflag=direct status=none
		lrcctl assemble tank "${DISKS[@]}"
		return
	done
	fail "no member holds the block"
}

culprit_is_blamed() {
	! reports "$(member_key "$CULPRIT").checksum_errors" 0
}

echo "A new array"
create 4,2,2 "${DISKS[@]}"
expect_report feature.checksum_v2=1
write_and_swap
block_0_is ours || fail "their block 0 was returned"
eventually culprit_is_blamed
lrcctl scrub tank
finish "${DISKS[@]}"

echo "An array of format 1"
for disk in "${DISKS[@]}"; do
	dd if=/dev/zero of="$disk" bs=1M count=5 oflag=direct status=none
done
create 4,2,2 --force --no-start "${DISKS[@]}"
forge-label 40 0 "${DISKS[@]}"
lrcctl assemble tank "${DISKS[@]}"
write_and_swap
tell set race_reads off
block_0_is theirs || fail "the old checksum tells the two blocks apart, so this test shows nothing"
lrcctl upgrade tank
lrcctl convert tank --checksums
block_0_is ours || fail "their block 0 was given the new checksum"
culprit_is_blamed || fail "the member is not blamed"
finish "${DISKS[@]}"
