# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# ext4 and XFS survive being stopped, and assembled again in another order.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:10}")
mkdir mnt

# try_filesystem TYPE MKFS_OPTION FSCK...
try_filesystem() {
	local shuffled=() i

	modprobe "$1"
	create 6,2,2 --force "${members[@]}"
	"mkfs.$1" -q "$2" "$DEV"
	mount -t "$1" "$DEV" mnt
	fill_tree mnt
	busybox fstrim mnt
	umount mnt
	lrcctl stop tank

	for i in 7 2 9 0 5 3 8 1 6 4; do
		shuffled+=("${members[i]}")
	done
	lrcctl assemble tank "${shuffled[@]}"
	expect_report state=healthy tolerates=3
	mount -t "$1" "$DEV" mnt
	check_tree mnt
	umount mnt
	"${@:3}" "$DEV"
	finish "${members[@]}"
}

try_filesystem ext4 -F e2fsck -fn
try_filesystem xfs -f xfs_repair -n -o bhash=64
