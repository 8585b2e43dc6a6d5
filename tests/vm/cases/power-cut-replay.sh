# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# dm-log-writes records an array under ext4, then XFS. The record is cut at many places, as by a
# power cut, and three members are taken away. Each time the file system mounts, has every file
# that was fsynced by then, and passes its checker.
#
# The members are parts of one disk, so that one log orders all their writes. A flush of one thus
# flushes all: a member that is left unflushed is for the simulator to find.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 3x1G
# vm-suite: soak
# vm-timeout: 900
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

CUTS=${CUTS:-8} FILES=24 MEMBER_SECTORS=$((96 * 2048)) SECTORS=$((8 * MEMBER_SECTORS))
recorded=${DISKS[0]} log=${DISKS[1]} replayed=${DISKS[2]}

# carve DISK INDEX...: sets members.
carve() {
	local i tables=()

	members=()
	for i in "${@:2}"; do
		tables+=("m$i,,,rw,0 $MEMBER_SECTORS linear $1 $((i * MEMBER_SECTORS))")
		members+=("/dev/mapper/m$i")
	done
	dmsetup create --concise "$(IFS=';' && echo "${tables[*]}")"
}

file_size() {
	echo $((($1 * 37 % 96 + 1) * 4096))
}

# record TYPE: the mark N says that the files up to N are durable.
record() {
	local i

	dmsetup create logged --table "0 $SECTORS log-writes $recorded $log"
	carve /dev/mapper/logged {0..7}
	create 4,2,2 --force --size 300M "${members[@]}"
	"mkfs.$1" -q "$DEV"
	mount -t "$1" -o discard "$DEV" mnt
	dmsetup message logged 0 mark 0
	for ((i = 1; i <= FILES; i++)); do
		head -c 200K "$MODULE" >mnt/scratch
		: >"mnt/$i"
		stamp write "mnt/$i" -b 4K -l "$(file_size $i)" -v $i
		dmsetup message logged 0 mark $i
		((i % 8)) || tell checkpoint
	done
	umount mnt
	lrcctl stop tank
	dmsetup remove "${members[@]##*/}" logged
}

# examine FILES FIRST_MEMBER TYPE FSCK...: a snapshot takes the writes of recovery.
examine() {
	local i ring=({0..7} {0..7})

	dmsetup create snapshot --table "0 $SECTORS snapshot $replayed $recorded N 128"
	carve /dev/mapper/snapshot "${ring[@]:$2:5}"
	lrcctl assemble tank "${members[@]}"
	mount -t "$3" "$DEV" mnt
	for ((i = 1; i <= $1; i++)); do
		stamp verify "mnt/$i" -b "$(file_size $i)" -l "$(file_size $i)" -v $i
	done
	umount mnt
	"${@:4}" "$DEV" >fsck.log 2>&1 || fail "$(<fsck.log)"
	finish "${members[@]}"
	dmsetup remove "${members[@]##*/}" snapshot
}

# try_filesystem TYPE FSCK...
try_filesystem() {
	local marks entries first cut at=0 next mark durable

	modprobe "$1"
	blkdiscard --force "$recorded"
	blkdiscard --force "$replayed"
	record "$1"
	replay-writes "$log" >index
	{ read -r entries && mapfile -t marks; } <index
	first=${marks[0]% *}
	for ((cut = 1; cut <= CUTS; cut++)); do
		next=$((first + (entries - first) * cut / (CUTS + 1)))
		for mark in "${marks[@]}"; do
			# Every other cut comes straight after an fsync, which leaves it no slack.
			((${mark% *} > next)) || durable=$mark
		done
		((cut % 2 || ${durable% *} < at)) || next=${durable% *}
		echo "$1: cut at entry $next of $entries, with ${durable#* } files fsynced"
		replay-writes "$log" "$replayed" "$at" "$next"
		at=$next
		examine "${durable#* }" $((cut % 8)) "$@"
	done
	expect_that "the last cut had files to check" "${durable#* } > 0"
}

modprobe -a dm-log-writes dm-snapshot
mkdir mnt
try_filesystem ext4 e2fsck -fn
try_filesystem xfs xfs_repair -n -o bhash=64
