# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# The kinds of array. $subject names the one in use, and $kind is the prefix of its functions: lrc,
# md or draid. It is made of $members and has $lost others. $blank is a disk to rebuild onto.
# Every kind has:
#
#   create [OPTION...]	sets $DEV, and $redundancy to the number of members that it can lose
#   stop, start		start also sets $DEV
#   fail DISK
#   rebuild, scrub	these return once $data_bytes of data are done

NAME=lrcbench
MOUNT_POINT=${TMPDIR:-/tmp}/$NAME
export MDADM_NO_UDEV=${DM_DISABLE_UDEV:-0}

# sysfs_of DEVICE
sysfs_of() {
	local number

	number=$(stat -L -c '0x%t 0x%T' "$1")
	printf '/sys/dev/block/%d:%d\n' "${number% *}" "${number#* }"
}

# slice_disks BYTES: puts a dm-linear device over the start of each of $members and $blank.
slice_disks() {
	local disk tables=() slices=()

	for disk in "${members[@]}" "$blank"; do
		tables+=("$NAME-${#slices[@]},,,rw,0 $(($1 / 512)) linear $disk 0")
		slices+=("/dev/mapper/$NAME-${#slices[@]}")
	done
	dmsetup create --concise "$(IFS=';' && echo "${tables[*]}")"
	members=("${slices[@]:0:${#members[@]}}") blank=${slices[-1]}
}

# It goes by names alone, because it also cleans up after a scene that failed half-way.
remove_array() {
	local device

	! mountpoint -q "$MOUNT_POINT" || umount "$MOUNT_POINT"
	[[ ! -e /dev/md/$NAME ]] || md_stop
	[[ ! -d /proc/spl/kstat/zfs/$NAME ]] || zpool destroy -f $NAME
	for device in /dev/mapper/"$NAME" /dev/mapper/"$NAME"-*; do
		[[ ! -e $device ]] || dmsetup remove --retry "${device##*/}"
	done
}

lrc_create() {
	local layout=12,2,2

	redundancy=3 DEV=/dev/mapper/$NAME
	[[ $subject != dm-lrc-rs ]] || layout=12,0,4 redundancy=4
	lrcctl create $NAME --force --layout $layout "$@" "${members[@]}" >/dev/null
}

lrc_stop() {
	lrcctl stop $NAME >/dev/null
}

lrc_start() {
	lrcctl assemble $NAME "${members[@]}" >/dev/null
}

lrc_fail() {
	lrcctl fail $NAME "$1" >/dev/null
}

lrc_rebuild() {
	lrcctl rebuild $NAME --force --onto "$blank" >/dev/null
}

lrc_scrub() {
	lrcctl scrub $NAME >/dev/null
}

# lrc_counter NAME
lrc_counter() {
	[[ $(dmsetup message $NAME 0 report) =~ counter\.$1=([0-9]+) ]] || die "no counter $1"
	echo "${BASH_REMATCH[1]}"
}

# The default limit of 200 MB/s on rebuilds and checks is less than one disk can do.
md_tune() {
	DEV=/dev/md/$NAME
	md_sysfs=$(sysfs_of $DEV)/md
	echo 8192 >"$md_sysfs/stripe_cache_size"
	echo 10000000 >"$md_sysfs/sync_speed_max"
}

md_create() {
	modprobe raid456
	mdadm --quiet --create /dev/md/$NAME --run --level 6 --chunk 512 --bitmap none \
		--assume-clean --raid-devices ${#members[@]} "${members[@]}"
	redundancy=2
	md_tune
}

md_stop() {
	mdadm --quiet --stop /dev/md/$NAME
}

md_start() {
	mdadm --quiet --assemble --run /dev/md/$NAME "${members[@]}"
	md_tune
}

md_fail() {
	mdadm --quiet "$DEV" --fail "$1"
}

# md_sync COMMAND...: md would go over the whole of its disks, so it is stopped where the data ends.
md_sync() {
	local width=$((${#members[@]} + ${#lost[@]} - 2)) reached
	local end=$((data_bytes / width / MIB * MIB / 512))

	echo $end >"$md_sysfs/sync_max"
	"$@"
	until read -r reached _ <"$md_sysfs/sync_completed" &&
		[[ $reached == [0-9]* ]] && ((reached >= end)); do
		pause 0.05
	done
}

md_rebuild() {
	md_sync mdadm --quiet "$DEV" --add "$blank"
}

md_set_action() {
	echo "$1" >"$md_sysfs/sync_action"
}

md_scrub() {
	md_sync md_set_action check
	md_set_action idle
	echo max >"$md_sysfs/sync_max"
}

draid_find_volume() {
	local tries

	DEV=/dev/zvol/$NAME/volume
	[[ ! ${DM_DISABLE_UDEV:-} ]] || DEV=/dev/zd0
	for ((tries = 0; tries < 300; tries++)); do
		[[ ! -b $DEV ]] || return 0
		pause 0.1
	done
	die "$DEV did not appear"
}

# Given whole disks, zpool would partition them, and then wait for udev.
draid_create() {
	local bytes

	[[ $blank == /dev/mapper/* ]] || slice_disks "$(blockdev --getsize64 "$blank")"
	zpool create -f -m none -o ashift=12 -o cachefile=none -O compression=off $NAME \
		draid3:13d:16c:0s "${members[@]}"
	# A volume that is any larger cannot be overwritten when it is full.
	bytes=$(($(zfs get -Hp -o value available $NAME) * 8 / 10 / MIB * MIB))
	zfs create -s -b 128K -V $bytes $NAME/volume
	redundancy=3
	draid_find_volume
}

draid_stop() {
	zpool export $NAME
}

draid_start() {
	zpool import -o cachefile=none "${members[@]/#/-d}" $NAME
	draid_find_volume
}

draid_fail() {
	zpool offline $NAME "$1"
}

# A sequential rebuild is the faster kind. It verifies no checksums.
draid_rebuild() {
	zpool replace -f -s -w $NAME "${lost[0]}" "$blank"
}

draid_scrub() {
	zpool scrub -w $NAME
}
