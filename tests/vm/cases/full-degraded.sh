# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A full array is overwritten at random five times over while healthy, and as often while degraded.
# vm-kernels: 6.1 6.12 newest
# vm-disks: 4x64M
# vm-suite: soak
# vm-timeout: 900
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

overwrite() {
	local version moved

	for version; do
		stamp write "$DEV" -v "$version" -b 128K -r -j 4
	done
	stamp verify "$DEV" -v "$version"

	eventually reports cleaning 0
	tell checkpoint
	eventually reports cleaning 0
	moved=$(report counter.moved_bytes)
	stamp verify "$DEV" -v "$version"
	expect_that "the cleaner worked" "$moved > 0"
	expect_report cleaning=0 "counter.moved_bytes=$moved" "used_bytes=$(report size_bytes)"
}

create 2,1,1 "${DISKS[@]}"
stamp write "$DEV"
overwrite {2..6}
set_state fail "${DISKS[0]}"
overwrite {7..11}
expect_report state=degraded tolerates=1
expect_no_member_blamed

set_state online "${DISKS[0]}"
await_health 2
restart "${DISKS[@]:0:2}"
stamp verify "$DEV" -v 11
finish "${DISKS[@]:0:2}"
