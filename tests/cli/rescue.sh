#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# check and export, on image files.
# shellcheck disable=SC2317 # tests and their helpers are called by name
# shellcheck source=tests/cli/cli-lib.sh
. "$(dirname "$0")/cli-lib.sh"

# filled_array stop|crash [LAYOUT]: a 64 MiB device whose contents, with holes, are also in "data".
filled_array() {
	local layout=${2:-4,2,2}

	new_array tank $((${layout//,/+})) "$layout" --size 64M
	dd if=/dev/urandom of=data bs=1M count=9 status=none
	dd if=/dev/urandom of=data bs=4K count=515 seek=8000 status=none
	truncate -s 64M data
	"$BUILD/tests/fill-images" "$1" data tank?
}

# spoil_block NUMBER: puts garbage in the place of that block of "data". Sets $spoiled to the member.
spoil_block() {
	local member offset

	for member in tank?; do
		offset=$(perl -e 'open my $d, "<", "data"; seek $d, 4096 * shift, 0;
			read $d, my $block, 4096; local $/; print rindex(<STDIN>, $block)' "$1" <"$member")
		((offset >= 0)) || continue
		dd if=/dev/urandom of="$member" bs=4K count=1 seek=$((offset / 4096)) conv=notrunc \
			status=none
		spoiled=$member
	done
}

test_export_is_exact_sparse_and_private() {
	filled_array stop
	unwritten expect 0 'healthy.*no problems' lrcctl check tank?
	expect 0 '11.0 MiB was copied' lrcctl export --output copy tank?
	cmp data copy
	(($(du -k copy | cut -f1) < 12 * 1024))
	expect 0 '^600$' stat -c %a copy
	lrcctl export --output - tank? | cmp data
}

test_a_crashed_and_degraded_array_is_read_without_a_write() {
	filled_array crash
	exported() {
		lrcctl export --output - "$@" | cmp data
	}
	unwritten exported tank?
	unwritten exported tank{8,2,6,4,3}
	unwritten expect 0 'degraded, 5 of 8.*no problems' lrcctl check tank[1-5]
}

test_no_root_is_needed() {
	local as_user=()

	filled_array crash
	cp "$BUILD/lrcctl" .
	chmod 444 tank?
	chmod 777 .
	((EUID)) || as_user=(setpriv --reuid 65534 --regid 65534 --clear-groups)
	expect 0 'no problems' "${as_user[@]}" ./lrcctl check tank?
	"${as_user[@]}" ./lrcctl export --output copy tank?
	cmp data copy
	refused 'needs root' "${as_user[@]}" ./lrcctl status
	chmod 0 tank3
	refused 'tank3: Permission denied' "${as_user[@]}" ./lrcctl check tank?
}

test_rot_fails_a_check_but_not_an_export() {
	filled_array stop
	spoil_block 3
	unwritten expect 1 'problem: .*found [0-9]+ problem' lrcctl check tank?
	lrcctl export --output - tank? | cmp data
}

test_export_lists_exactly_what_it_could_not_read() {
	local offset length

	filled_array stop 4,0,1
	spoil_block 1000
	spoil_block 3
	# Placement is random, so which member may go is known only now.
	if [[ $spoiled == tank1 ]]; then rm tank2; else rm tank1; fi
	expect 1 'could not be read' lrcctl export --output copy tank?
	cp data wanted
	while read -r offset length; do
		fallocate --punch-hole --offset "$offset" --length "$length" wanted
	done < <(sed -n 's/^unreadable: offset \([0-9]*\), length \([0-9]*\).*/\1 \2/p' <<<"$output")
	cmp wanted copy
	expect 1 differ cmp data copy
	expect 1 differ cmp -n 9M copy /dev/zero
	expect 1 'unreadable: offset' lrcctl check tank?
}

test_export_does_not_overwrite_what_matters() {
	filled_array stop
	truncate -s 8M used
	mkfs.ext4 -q used
	unwritten refused "one of the array's members" lrcctl export --force --output tank1 tank?
	unwritten refused "one of the array's members" lrcctl export --force --output tank?
	unwritten refused 'used holds a file system' lrcctl export --output used tank?
	echo precious >notes
	unwritten refused 'notes exists' lrcctl export --output notes tank?
	refused 'No space left' lrcctl export --output /dev/full tank?
	refused 'in use' flock tank2 "$BUILD/lrcctl-san" export --output copy tank?
	lrcctl export --force --output used tank?
	cmp data used
}

run_tests
