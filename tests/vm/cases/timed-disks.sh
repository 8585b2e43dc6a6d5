# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# vm-hdds: 2x1T
# vm-suite: soak
# vm-ssds: 1x1G
# The timed disks themselves: their speed, and that each fault does what other cases rely on.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

disk=${DISKS[0]} other=${DISKS[1]} ssd=${DISKS[2]}

# takes WHAT LEAST_MS MOST_MS COMMAND...
takes() {
	local start took

	start=$(now_ms)
	"${@:4}"
	took=$(($(now_ms) - start))
	expect_that "$1, in ms" "$2 <= $took && $took <= $3"
}

# put LETTER BLOCK [DD_OPTION...]
put() {
	dd if="pattern.$1" of="$disk" bs=4k seek="$2" count=1 oflag=direct status=none "${@:3}"
}

# Prints the first letter of each of the first blocks, or a dot for zeros.
letters() {
	dd if="$disk" bs=16k count=1 iflag=direct status=none | busybox tr '\0' . |
		busybox cut -b 1,4097,8193,12289
}

# get DISK BYTES COUNT [DD_OPTION...]
get() {
	dd if="$1" of=/dev/null bs="$2" count="$3" iflag=direct status=none "${@:4}"
}

# Each is a seek over half the disk, and half a turn on average.
seek_to_and_fro() {
	local i

	for i in {1..10}; do
		get "$disk" 4k 1 skip=$((i * 1234567 + i % 2 * (1 << 27)))
	done
}

for letter in a b c; do
	pattern 1 $letter >/dev/null
done
takes "reading 64 MiB from a hard disk" 255 300 get "$disk" 1M 64
takes "the same from an SSD" 22 45 get "$ssd" 1M 64
takes "ten long seeks" 110 220 seek_to_and_fro

echo "A reset keeps what was flushed, FUA or still held, and loses the rest."
put a 0 count=3 conv=fsync
put b 0 count=4
# Only an asynchronous write gets FUA without a flush after it.
fio --name=fua --filename="$disk" --ioengine=libaio --direct=1 --sync=dsync --rw=write --bs=4k \
	--offset=4k --size=4k --buffer_pattern='"c"' --clocksource=clock_gettime >/dev/null
expect_equal "the cache" "$(letters)" bcbb
spin_down "$disk"
put c 2 &
sleep 1
reset_drives stall 60000 "$disk"
takes "another disk's read" 0 50 get "$other" 4k 1
takes "the held write" 59000 60100 wait $!
expect_equal "the disk" "$(letters)" acc.

echo "With errors, it fails what it held, and loses that too."
spin_down "$disk"
put b 0 &
sleep 1
reset_drives eio 30000 "$disk"
! wait $! || fail "a write outlived the reset"
fails_with 'Input/output error' get "$disk" 4k 1
sleep 30
expect_equal "the disk" "$(letters)" aca.

pull_drives "$disk"
fails_with 'Input/output error' get "$disk" 4k 1
get "$other" 4k 1
plug_drives "$disk"
spin_down "$disk"
takes "spinning up" 8000 8100 get "$disk" 4k 1

write_pattern "$other" 1
spoil_drive "$other" 100 120000
expect_equal "the count of bad blocks" "$(bad_blocks_left)" 2
takes "a bad block" 120000 121000 fails_with 'error' get "$other" 4k 1 skip=99
write_pattern "$other" 1 b
expect_equal "the count of bad blocks" "$(bad_blocks_left)" 0
check_pattern "$other" 1 b
