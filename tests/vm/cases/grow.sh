# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Under a mounted file system and fio, (4,2,2) on 8 disks grows to (12,2,2) on 17, is resized, and
# gives up a disk.
# vm-disks: 17x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

leaver=${DISKS[2]} members=("${DISKS[@]:0:2}" "${DISKS[@]:3}")

create 4,2,2 --size 64M "${DISKS[@]:0:8}"
old_limit=$(report max_size_bytes)
modprobe ext4
mkfs.ext4 -q "$DEV"
mkdir mnt
mount "$DEV" mnt
fill_tree mnt
start_fio mnt/load

lrcctl add tank "${DISKS[@]:8}"
lrcctl convert tank --layout 12,2,2
expect_report k=12 l=2 r=2 members=17
let_fio_run

lrcctl resize tank 512M
resize2fs "$DEV"
expect_that "the file system outgrew the old disks" \
	"$(busybox stat -f -c '%b * %S' mnt) > $old_limit"

lrcctl remove tank "$leaver"
expect_report members=16
await_health 3
stop_fio
expect_no_member_blamed
umount mnt

restart "${members[@]:3}"
mount "$DEV" mnt
check_tree mnt
umount mnt
e2fsck -fn "$DEV"
finish "${members[@]:3}"
