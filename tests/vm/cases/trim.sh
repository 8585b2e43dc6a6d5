# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# On ext4, XFS and btrfs, fstrim gives back the space of deleted files, and harms no others.
# vm-disks: 8x128M
# vm-suite: soak
# vm-kernels: 6.12 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

# try_filesystem TYPE FSCK...
try_filesystem() {
	local used

	modprobe "$1"
	create 4,2,2 --force --size 300M "${DISKS[@]}"
	"mkfs.$1" -q "$DEV"
	mount -t "$1" -o nodiscard "$DEV" mnt
	: >mnt/doomed
	stamp write mnt/doomed -l 8M
	: >mnt/kept
	stamp write mnt/kept -l 2M
	tell checkpoint
	used=$(report used_bytes)

	rm mnt/doomed
	umount mnt
	mount -t "$1" -o nodiscard "$DEV" mnt
	fstrim mnt
	umount mnt
	tell checkpoint
	eventually report_holds "{used_bytes} <= $used - 7 * $MIB"

	restart "${DISKS[@]:3}"
	mount -t "$1" "$DEV" mnt
	stamp verify mnt/kept -l 2M
	umount mnt
	"${@:2}" "$DEV"
	finish "${DISKS[@]:3}"
}

needs mkfs.btrfs
mkdir mnt
try_filesystem ext4 e2fsck -fn
try_filesystem xfs xfs_repair -n -o bhash=64
try_filesystem btrfs btrfs check
