# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# For the cases that ask for timed disks, with "# vm-hdds:" or "# vm-ssds:". It makes the faults of
# tests/vm/drives, on the first 63 disks. A DISK is one of DISKS.

DRIVES=/sys/module/drives/parameters

# drive_number DISK
drive_number() {
	local i

	for ((i = 0; i < ${#DISKS[@]} && i < 63; i++)); do
		[[ ${DISKS[i]} != "$1" ]] || { echo $i && return; }
	done
	fail "$1 is not a timed disk that can have faults"
}

# drive_mask DISK...
drive_mask() {
	local disk number mask=0

	for disk; do
		number=$(drive_number "$disk") || exit
		mask=$((mask | 1 << number))
	done
	echo $mask
}

# pull_drives DISK...: they answer every new command with a plain EIO, until plug_drives.
pull_drives() {
	local mask

	mask=$(drive_mask "$@")
	echo $(($(<$DRIVES/pulled) | mask)) >$DRIVES/pulled
}

plug_drives() {
	local mask

	mask=$(drive_mask "$@")
	echo $(($(<$DRIVES/pulled) & ~mask)) >$DRIVES/pulled
}

# spin_down DISK...: the next command to each takes 8 to 12 s.
spin_down() {
	local mask

	mask=$(drive_mask "$@")
	echo $(($(<$DRIVES/asleep) | mask)) >$DRIVES/asleep
}

# reset_drives stall|eio MILLISECONDS DISK...: they lose the writes that were neither flushed nor
# FUA. For that long they then hold all commands and carry them out afterwards, or fail them.
reset_drives() {
	local mask

	mask=$(drive_mask "${@:3}")
	echo "$mask $1 $2" >$DRIVES/reset
}

# hang_discards DISK...: they offer discards from now on, and end none until release_discards.
hang_discards() {
	local mask

	mask=$(drive_mask "$@")
	echo $(($(<$DRIVES/stuck_discards) | mask)) >$DRIVES/stuck_discards
}

release_discards() {
	local mask

	mask=$(drive_mask "$@")
	echo $(($(<$DRIVES/stuck_discards) & ~mask)) >$DRIVES/stuck_discards
}

# spoil_drive DISK N [MILLISECONDS]: every Nth of its blocks that hold a pattern (see
# write_pattern) goes bad until it is rewritten. Reading a bad block, on any disk, then takes that
# long to fail (7 s at first), and the disk serves nothing else meanwhile.
spoil_drive() {
	local number

	number=$(drive_number "$1")
	[[ ! ${3:-} ]] || echo "$3" >$DRIVES/bad_ms
	echo "$number $2" >$DRIVES/spoil
}

# Prints how many blocks are still bad, on all disks together.
bad_blocks_left() {
	echo "$(<$DRIVES/bad_left)"
}

# pattern MEBIBYTES [LETTER]: prints that much of one letter, which takes a timed disk no RAM.
pattern() {
	local file=$TMPDIR/pattern.${2:-a} i files=()

	[[ -f $file ]] || head -c 1M /dev/zero | busybox tr '\0' "${2:-a}" >"$file"
	for ((i = 0; i < $1; i++)); do
		files+=("$file")
	done
	cat "${files[@]}"
}

# write_pattern DEVICE MEBIBYTES [LETTER]: at its start, with a flush at the end.
write_pattern() {
	pattern "${@:2}" | dd of="$1" bs=1M iflag=fullblock oflag=direct conv=fsync status=none
}

# check_pattern DEVICE MEBIBYTES [LETTER]
check_pattern() {
	dd if="$1" bs=1M count="$2" iflag=direct status=none | cmp - <(pattern "${@:2}") ||
		fail "$1 does not hold its pattern"
}

# Prints the guest's clock. It also runs while a program is first read from the host.
now_ms() {
	local now=${EPOCHREALTIME/./}

	echo $((now / 1000))
}
