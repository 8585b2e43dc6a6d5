# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# LVM on the array: a volume and its snapshot, a physical volume that grows, and a degraded start.
# vm-disks: 4x64M
# vm-suite: soak
# vm-kernels: 6.12 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

needs lvm
mkdir lvm
export LVM_SYSTEM_DIR=$TMPDIR/lvm
cat >lvm/lvm.conf <<END
devices { filter = [ "a|^$DEV\$|", "r|.*|" ] obtain_device_list_from_udev = 0 issue_discards = 1 }
activation { udev_sync = 0 udev_rules = 0 monitoring = 0 }
backup { backup = 0 archive = 0 }
END

modprobe dm-snapshot
create 2,1,1 --size 32M "${DISKS[@]}"
lvm vgcreate --physicalextentsize 1M group "$DEV"
lvm lvcreate --name volume --size 16M group
stamp write /dev/group/volume -l 4M

lrcctl resize tank 64M
lvm pvresize "$DEV"
lvm lvcreate --snapshot --name before --size 32M group/volume
stamp write /dev/group/volume -l 1M -v 2
fails_with 'in use' lrcctl stop tank
lvm vgchange --activate n group

restart "${DISKS[@]:2}"
lvm vgchange --activate y group
stamp verify /dev/group/before -l 4M
stamp verify /dev/group/volume -l 1M -v 2
stamp verify /dev/group/volume -o 1M -l 3M

echo "Removing the volumes gives their space back"
lvm lvremove --yes group
tell checkpoint
eventually report_holds "{used_bytes} < $MIB"
finish "${DISKS[@]:2}"
