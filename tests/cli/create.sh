#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# create, table, examine and wipe, on image files.
# shellcheck source=tests/cli/cli-lib.sh
. "$(dirname "$0")/cli-lib.sh"

create() {
	lrcctl create tank --no-start --layout 2,0,1 "$@"
}

test_options_reach_the_disks() {
	images d 9 128M
	lrcctl create tank --no-start --layout 4+2+2 --size 0.125g --spare 1 --sector-size 512 \
		--slot-size 512KiB --chunk-size 16K --fault-domains 'a,a,b,b,c,c,d, d,-' d?
	lrcctl examine --json d? | holds '.arrays[0] | .name == "tank" and .state == "healthy" and
		.layout == {k: 4, l: 2, r: 2} and .size_bytes == 134217728 and .used_bytes == 0 and
		.spare == 1 and .sector_size == 512 and .slot_bytes == 524288 and .tolerates == 3 and
		.chunk_bytes == 16384 and [.members[].state] == [range(9) | "online"] and
		[.members[].fault_domain] == ["a", "a", "b", "b", "c", "c", "d", "d", null]'
}

test_the_default_layout_and_size_are_those_of_plan() {
	local layout

	images d 16 1G
	expect 0 'chose layout ([0-9,]+);' lrcctl create tank --no-start d*
	layout=${BASH_REMATCH[1]}
	expect 0 "create .*--layout $layout" lrcctl plan d*
	lrcctl examine --json d* | holds ".arrays[0].size_bytes ==
		$(lrcctl plan --layout "$layout" --json d* | jq .usable_bytes)"
}

test_unusable_disks_are_refused_before_any_write() {
	images d 3
	truncate -s 63M small
	ln -s d1 link
	ln d2 twin
	mkfifo pipe
	unwritten refused 'disks|members' create d1 d2
	unwritten refused 'small is too small' create d1 d2 small
	unwritten refused 'd1 is named twice' create d1 d2 d1
	unwritten refused 'as d1 and as link' create d1 d2 link
	unwritten refused 'as d2 and as twin' create d1 d2 twin
	unwritten refused 'absent: No such file' create d1 d2 absent
	unwritten refused 'pipe: it is neither' create d1 d2 pipe
	unwritten refused 'd3: it is in use' flock d3 "$BUILD/lrcctl-san" create tank --no-start d?
	unwritten refused 'MiB' create --size 1T d?
	unwritten refused 'domain' create --fault-domains a,a,b d?
	unwritten refused 'd1 is an image file' lrcctl create tank d?
}

test_signatures_are_named_and_wiped_only_by_force() {
	images d 3
	mkfs.ext4 -q d3
	unwritten refused 'd3 holds a file system \(ext4\)' create d?
	mkswap -q d3 2>/dev/null
	unwritten refused 'd3 holds a signature \(swap\)' create d?
	echo 'label: gpt' | sfdisk -q d2
	unwritten refused 'd2 holds a partition table \(gpt\)' create d?
	mkfs.ext4 -q d1
	create --force d?
	expect 0 '^$' wipefs d?
	unwritten refused 'd1 is a member of the dm-lrc array tank' create d?
}

test_a_signature_beyond_the_labels_is_wiped() {
	images d 3
	printf _BHRfS_M | dd of=d1 bs=1 seek=$((65536 + 64)) conv=notrunc status=none
	unwritten refused 'btrfs' create d?
	create --force d?
	expect 0 '^$' wipefs d1
}

test_small_slots_on_large_disks_state_their_cost() {
	images d 3 1T
	expect 0 'of RAM beyond' create --slot-size 256K d?
	expect 0 '^tank: created' create --force d?
}

test_table_names_intruders_and_leaves_them_out() {
	new_array tank 4 2,0,2 --size 16M
	new_array other 2 1,0,1
	cp --sparse=always tank1 old
	head -c 1M /dev/urandom >data
	"$BUILD/tests/fill-images" stop data tank?
	cp --sparse=always tank2 copy
	images blank 1
	expect 0 '0 32768 lrc 3 tank1 tank2 tank3$' \
		lrcctl table old other1 tank1 tank2 blank1 copy ./tank1 tank3 gone
	for named in 'old: it is an older clone of tank1' 'other1: it belongs to another array' \
		'blank1: it has no dm-lrc superblock' 'copy: it is a clone' \
		'./tank1: it is named twice' 'gone: No such file'; do
		[[ $output == *"leaving out $named"* ]] || fail "no '$named' in: $output"
	done
	refused 'as many disks belong to' lrcctl table tank1 tank2 other?
	expect 1 'none of the disks' lrcctl table blank1
}

test_a_split_brain_is_refused_with_both_sides() {
	new_array tank 2 1,0,1
	head -c 1M /dev/urandom >data
	"$BUILD/tests/fill-images" stop data tank1
	"$BUILD/tests/fill-images" stop data tank2
	unwritten refused 'split brain.*tank[12].*tank[12]' lrcctl table tank?
}

test_examine_copes_with_whatever_it_is_given() {
	local odd=$'a "b"\\\n\xff'

	new_array tank 4 2,0,2
	images blank 1
	expect 0 'tank1 +tank .* 4/4.*state: healthy' lrcctl examine tank?
	expect 1 'blank1: it has no dm-lrc superblock.*degraded, 3 of 4' \
		lrcctl examine tank[123] blank1
	expect 0 'state: (failed|unknown)' lrcctl examine tank1
	dd if=/dev/urandom of=tank1 bs=64K count=1 conv=notrunc status=none
	expect 0 'tank1 +tank .* 2/4' lrcctl examine tank1
	mv tank2 "$odd"
	lrcctl examine --json "$odd" | holds '.disks[0].path == "a \"b\"\\\n?"'
}

test_udev_takes_a_reformatted_member_for_what_it_is_now() {
	new_array tank 3 2,0,1
	expect 0 $'^LRC_NAME=tank\nLRC_UUID=[-0-9a-f]{36}\n.*ROLE=member$' lrcctl examine --udev tank1
	dd if=/dev/zero of=tank1 bs=64K count=1 conv=notrunc status=none
	expect 0 LRC_NAME=tank lrcctl examine --udev tank1
	echo 'label: dos' | sfdisk -q tank2
	expect 1 '^$' lrcctl examine --udev tank2
	lrcctl wipe --force tank2
	expect 0 dos wipefs tank2
}

# md puts its superblock between two of ours, and so leaves all four valid.
test_a_signature_between_the_labels_shows_reuse() {
	new_array tank 3 2,0,1
	perl -e 'print pack "V36 Q<", 0xa92b4efc, 1, (0) x 34, 8' |
		dd of=tank1 bs=4K seek=1 conv=notrunc status=none
	expect 1 '^$' lrcctl examine --udev tank1
	expect 0 'tank1: it now holds linux_raid_member.*lrc 2 tank2 tank3$' lrcctl table tank?
	dd if=/dev/zero of=tank1 bs=4K seek=1 count=1 conv=notrunc status=none
	expect 0 'lrc 3 tank1 tank2 tank3$' lrcctl table tank?
}

test_a_torn_label_beside_a_stored_signature_is_no_reuse() {
	new_array tank 3 2,0,1
	printf _BHRfS_M | dd of=tank1 bs=1 seek=$((65536 + 64)) conv=notrunc status=none
	printf torn | dd of=tank1 bs=1 seek=2048 conv=notrunc status=none
	expect 0 LRC_NAME=tank lrcctl examine --udev tank1
}

test_one_member_from_a_newer_release_refuses_the_array() {
	new_array tank 2 1,0,1
	"$BUILD/tests/forge-label" 44 0x80000000 tank2
	refused 'tank2: .*need a newer' lrcctl table tank?
	refused 'tank2: .*need a newer' lrcctl export --output copy tank?
}

test_wipe() {
	new_array tank 3 2,0,1
	images blank 1
	unwritten refused 'tank1 is a member of the array tank' lrcctl wipe tank?
	unwritten refused 'blank1: it has no dm-lrc superblock' lrcctl wipe --force tank1 blank1
	lrcctl wipe --force tank?
	refused 'no dm-lrc superblock' lrcctl examine tank2
	create tank?
}

run_tests
