# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The main job, which `make demo` shows: lose a disk under load, rebuild, and lose three more.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

heading() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "# $*"
	"$@"
}

# Its exit status is 3 for a degraded array.
show_status() {
	local status=0

	show lrcctl status tank || status=$?
	expect_equal "the exit status" "$status" "$1"
}

wrap "${DISKS[5]}"
doomed=${WRAPPED[0]} blank=${DISKS[16]}
members=("${DISKS[@]:0:5}" "$doomed" "${DISKS[@]:6:10}")

heading "Create an array of 12 data, 2 local and 2 global parity fragments on 16 disks"
show lrcctl create tank --layout 12,2,2 --no-start "${members[@]}"
show dmsetup create tank --table "$(lrcctl table "${members[@]}")"
show dmsetup status tank
[[ $(report simd) == avx* ]] || fail "the coding runs on $(report simd), not AVX2 or better"

heading "Make a file system, and copy files in"
show mkfs.ext4 -q "$DEV"
mkdir mnt
modprobe ext4
show mount "$DEV" mnt
fill_tree mnt

heading "Run fio with verification, while $doomed starts returning errors"
written=$(count_io written_bytes "$DEV")
fio --name=demo --directory=mnt --size=48M --rw=randwrite --bs=32k --ioengine=libaio \
	--iodepth=8 --direct=1 --fsync=64 --verify=crc32c --verify_fatal=1 --rate=,12M \
	--output=fio.log &
fio=$!
until (($(count_io written_bytes "$DEV") > written + 4 * MIB)); do
	kill -0 $fio
	busybox usleep 50000
done
break_disks "$doomed"
kill -0 $fio || fail "fio ended before the disk broke"
wait $fio
grep -E 'err=|READ:|WRITE:' fio.log
show_status 3

heading "Rebuild onto a blank disk"
show lrcctl rebuild tank --onto "$blank"
members[5]=$blank
show dmsetup status tank
expect_report state=healthy tolerates=3

heading "Take three other disks away"
show umount mnt
show lrcctl stop tank
members=("${members[@]:3}")
show lrcctl assemble tank "${members[@]}"
show_status 3
expect_report tolerates=0

heading "Check every file, and the file system"
show mount "$DEV" mnt
check_tree mnt
show umount mnt
show e2fsck -fn "$DEV"
show lrcctl stop tank
show lrcctl check "${members[@]}"
