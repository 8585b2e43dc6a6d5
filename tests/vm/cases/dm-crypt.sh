# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# dm-crypt above the array, and below each member.
# vm-disks: 5x64M
# vm-suite: soak
# vm-kernels: 6.1 6.12 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

key=$(printf %02x {1..32})

# encrypt NAME DISK
encrypt() {
	dmsetup create "$1" --table "0 $(sectors_of "$2") crypt aes-xts-plain64 $key 0 $2 0 \
		2 allow_discards sector_size:4096"
}

modprobe -a dm-crypt xts

echo "Above, with discards passed down"
create 2,1,1 --size 16M "${DISKS[@]:0:4}"
encrypt secret "$DEV"
stamp write /dev/mapper/secret -l 4M
fails_with 'corrupt block' stamp verify "$DEV" -l 1M
blkdiscard --force --offset 2M /dev/mapper/secret
dmsetup remove secret
restart "${DISKS[@]:2:2}"
expect_report used_bytes=$((2 * MIB))
encrypt secret "$DEV"
stamp verify /dev/mapper/secret -l 2M
dmsetup remove secret
finish "${DISKS[@]:2:2}"

echo "Below, where blank and discarded space reads as garbage"
members=()
for i in "${!DISKS[@]}"; do
	encrypt "secret$i" "${DISKS[i]}"
	members+=("/dev/mapper/secret$i")
done
create 2,1,1 --size 16M "${members[@]:0:4}"
stamp write "$DEV" -l 2M
lrcctl fail tank "${members[0]}"
lrcctl rebuild tank --onto "${members[4]}"
expect_no_member_blamed
restart "${members[@]:3}"
stamp verify "$DEV" -l 2M
stamp verify "$DEV" -o 2M -l 2M -v 0
finish "${members[@]:3}"
