# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Members that are reset lose their write caches. What they had not flushed is written again.
# vm-hdds: 8x256M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

# write_unflushed LETTER: most of it reaches the members' caches, and none is flushed.
write_unflushed() {
	pattern 2 "$1" | dd of="$DEV" bs=1M iflag=fullblock oflag=direct status=none
	busybox usleep 200000
}

# flush_and_check LETTER
flush_and_check() {
	busybox sync "$DEV"
	check_pattern "$DEV" 2 "$1"
	await_health 3
	lrcctl scrub tank
	expect_report scrub_mended=0 unreadable=0
}

create 4,2,2 "${DISKS[@]}"

echo "All hold their commands for 12 s, and then carry them out"
write_unflushed a
reset_drives stall 12000 "${DISKS[@]}"
flush_and_check a

echo "Six do, for 3 s"
write_unflushed b
reset_drives stall 3000 "${DISKS[@]:2}"
flush_and_check b

echo "Six fail writes for a second, which then work when they are tried again"
write_unflushed c
reset_drives eio 1000 "${DISKS[@]:2}"
pattern 1 c | dd of="$DEV" bs=1M seek=2 iflag=fullblock oflag=direct status=none
sleep 10
flush_and_check c
finish "${DISKS[@]}"
