# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
# What scenes.sh needs, made of this machine's own disks. `run` sources it for --destroy-disks.

check_disks() {
	local i disk size first_size

	((EUID == 0)) || die "--destroy-disks needs root"
	((${#DISKS[@]} >= 17)) || usage_error "--destroy-disks needs 17 disks or more"
	for i in "${!DISKS[@]}"; do
		[[ -b ${DISKS[i]} ]] || die "${DISKS[i]} is not a block device"
		disk=$(realpath "${DISKS[i]}")
		[[ " ${DISKS[*]:0:i} " != *" $disk "* ]] || die "$disk is named twice"
		DISKS[i]=$disk
		size=$(blockdev --getsize64 "$disk")
		((size == ${first_size:=$size})) || die "$disk differs in size from ${DISKS[0]}"
		# With O_EXCL, which fails on a disk that is mounted or held.
		perl -MFcntl -e 'sysopen(my $disk, $ARGV[0], O_RDWR | O_EXCL) or exit 1' "$disk" ||
			die "$disk is in use, or read-only"
		if [[ $(wipefs --no-act "$disk") ]] || lrcctl examine "$disk" &>/dev/null; then
			die "$disk is not blank: see wipefs and lrcctl examine"
		fi
	done
	! compgen -G '/dev/m[ad]*/lrcbench*' >/dev/null || die "a device named lrcbench exists"
	[[ ! -d /proc/spl/kstat/zfs/lrcbench ]] || die "a pool named lrcbench exists"
}

# All three kinds of array keep their labels within 4 MiB of a disk's ends.
erase_labels() {
	local disk

	for disk in "${GIVEN_DISKS[@]}"; do
		dd if=/dev/zero of="$disk" bs=1M count=4 oflag=direct status=none
		dd if=/dev/zero of="$disk" bs=1M count=4 oflag=direct,seek_bytes status=none \
			seek=$(($(blockdev --getsize64 "$disk") / 4096 * 4096 - (4 << 20)))
	done
}

# The disks are what they are, whichever kind the scene asks for.
blank_disks() {
	(($2 <= ${#GIVEN_DISKS[@]})) || skip_scene "it needs $2 disks"
	erase_labels
	DISKS=("${GIVEN_DISKS[@]:0:$2}")
}

set_stroke() {
	:
}

load_zfs() {
	{ command -v zpool && modprobe zfs; } &>/dev/null || skip_scene "ZFS is not installed"
}

run_on_disks() {
	PATH=$out:$PATH
	command -v lrcctl >/dev/null || die "there is no lrcctl: run make first"
	check_disks
	GIVEN_DISKS=("${DISKS[@]}")
	if [[ ! -d /sys/module/dm_lrc ]]; then
		: "${module:=$out/dm-lrc.ko}"
		modinfo -F depends "$module" | tr , ' ' | xargs modprobe -a dm-mod
		insmod "$module"
	fi
	# shellcheck source=tests/bench/array/scenes.sh
	. "$HERE/scenes.sh"
	trap 'remove_array; erase_labels' EXIT
	run_plan
}
