# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# Makes, degrades, rebuilds and removes each kind of array. $subject names the kind, $DEV is the
# array, and $members are its disks. Every mapped device's name starts with $NAME.

NAME=lrcbench
# A member of dm-integrity must be written in full before use, so it is kept small in the VM.
INTEGRITY_BYTES=${INTEGRITY_BYTES:-0}
export MDADM_NO_UDEV=${DM_DISABLE_UDEV:-0}
mappings=() DEV=

is_ours() {
	[[ $subject == dm-lrc* ]]
}

sectors_of() {
	local kernel_name

	kernel_name=$(realpath "$1")
	echo "$(<"/sys/class/block/${kernel_name##*/}/size")"
}

# slice BYTES DISK...: sets $slices to dm-linear devices over the start of each; 0 is all of it.
slice() {
	local disk tables=() sectors=$(($1 / 512))

	((sectors)) || sectors=$(sectors_of "$2")
	slices=()
	for disk in "${@:2}"; do
		mappings+=("$NAME-${#mappings[@]}")
		tables+=("${mappings[-1]},,,rw,0 $sectors linear $disk 0")
		slices+=("/dev/mapper/${mappings[-1]}")
	done
	dmsetup create --concise "$(IFS=';' && echo "${tables[*]}")"
}

# retarget SLICE TARGET ARGUMENT...
retarget() {
	local table

	read -ra table < <(dmsetup table "${1##*/}")
	dmsetup load "${1##*/}" --table "0 ${table[1]} ${*:2}"
	dmsetup resume "${1##*/}"
}

# add_integrity DISK...: sets $slices to journalled dm-integrity devices with CRC32C.
add_integrity() {
	local disk checked=()

	slice "$INTEGRITY_BYTES" "$@"
	for disk in "${slices[@]}"; do
		integritysetup format --batch-mode --sector-size 4096 "$disk"
		integritysetup open "$disk" "$NAME-${#mappings[@]}"
		mappings+=("$NAME-${#mappings[@]}")
		checked+=("/dev/mapper/${mappings[-1]}")
	done
	slices=("${checked[@]}")
}

create_md() {
	local kernel_name

	modprobe raid456
	mdadm --quiet --create /dev/md/$NAME --run --level 6 --chunk 64 --bitmap none \
		--assume-clean --raid-devices ${#members[@]} "${members[@]}"
	DEV=/dev/md/$NAME
	kernel_name=$(realpath $DEV)
	md_sysfs=/sys/block/${kernel_name##*/}/md
	echo 4096 >"$md_sysfs/stripe_cache_size"
}

create_stripe() {
	local sectors

	sectors=$(($(sectors_of "${members[0]}") / 128 * 128 * ${#members[@]}))
	dmsetup create $NAME --table \
		"0 $sectors striped ${#members[@]} 128 $(printf '%s 0 ' "${members[@]}")"
	DEV=/dev/mapper/$NAME
}

# create_array [LRCCTL_OPTION...]: on $members. It may wrap those, and $blank.
create_array() {
	local layout=12,2,2

	case $subject in
	dm-lrc*)
		[[ $subject == dm-lrc ]] || layout=12,0,4
		lrcctl create $NAME --force --layout $layout "$@" "${members[@]}" >/dev/null
		DEV=/dev/mapper/$NAME
		;;
	md-integrity)
		add_integrity "${members[@]}" "$blank"
		members=("${slices[@]:0:${#members[@]}}") blank=${slices[-1]}
		create_md
		;;
	md) create_md ;;
	dm-stripe) create_stripe ;;
	esac
}

remove_array() {
	local i disk

	case $DEV in
	/dev/md/*) mdadm --quiet --stop "$DEV" ;;
	/dev/mapper/*) dmsetup remove --retry $NAME ;;
	esac
	DEV=
	for ((i = ${#mappings[@]} - 1; i >= 0; i--)); do
		dmsetup remove --retry "${mappings[i]}"
	done
	mappings=()
	# The labels of md and dm-integrity are in the first MiB; ours are at both ends.
	for disk in "${DISKS[@]}"; do
		dd if=/dev/zero of="$disk" bs=64K count=2 oflag=direct status=none
		dd if=/dev/zero of="$disk" bs=64K count=2 oflag=direct,seek_bytes status=none \
			seek=$((($(sectors_of "$disk") & ~7) * 512 - 131072))
	done
}

tell() {
	dmsetup message $NAME 0 "$@"
}

# counter NAME
counter() {
	[[ $(tell report) =~ counter\.$1=([0-9]+) ]]
	echo "${BASH_REMATCH[1]}"
}

# fail_member DISK
fail_member() {
	if is_ours; then
		lrcctl fail $NAME "$1" >/dev/null
	else
		mdadm --quiet "$DEV" --fail "$1"
	fi
}

start_rebuild() {
	if is_ours; then
		lrcctl rebuild $NAME --background --force --onto "$blank" >/dev/null
	else
		mdadm --quiet "$DEV" --add "$blank"
	fi
}

is_degraded() {
	if is_ours; then
		[[ $(dmsetup status $NAME) != *' lrc healthy '* ]]
	else
		(($(<"$md_sysfs/degraded")))
	fi
}
