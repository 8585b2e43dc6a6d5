# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# The benchmark's side inside the VM: what scenes.sh needs, made of timed disks.

HERE=$TOP/tests/bench/array
# shellcheck source=/dev/null
. "$SHARED/settings"
# shellcheck source=tests/bench/array/scenes.sh
. "$HERE/scenes.sh"

# Loading the module anew also frees the RAM that the last scene's disks took.
blank_disks() {
	busybox rmmod drives
	busybox insmod /run/harness/drives.ko "${1}s=$2" "${1}_mib=$((1 << 20))"
	DISKS=(/dev/"$1"[0-9]*)
}

set_stroke() {
	echo "$1" >/sys/module/drives/parameters/stroke_mib
}

load_zfs() {
	[[ $ZFS ]] || skip_scene "$WHY_NO_ZFS"
	[[ ! -d /sys/module/zfs ]] || return 0
	busybox insmod "$ZFS/spl.ko"
	busybox insmod "$ZFS/zfs.ko"
	echo 0 >/sys/module/zfs/parameters/zfs_rebuild_scrub_enabled
}

if [[ $ZFS ]]; then
	PATH+=:$ZFS/root/sbin
	export LD_LIBRARY_PATH=$ZFS/root/lib/x86_64-linux-gnu ZPOOL_IMPORT_UDEV_TIMEOUT_MS=1
fi
# The clock runs while the guest waits for a file of the host, so none may be read during a job.
cat "$(type -P fio)" "$(type -P mdadm)" >/dev/null
"${FIO[@]}" --name=warm --filename="${DISKS[0]}" --rw=randrw --size=4M --end_fsync=1 >/dev/null
run_plan
