# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# With every member failing or hanging in mid-write, status, stop and the module's removal return,
# and all that was flushed is there afterwards.
# vm-disks: 4x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

load=(-l 2M -b 16K -r -v 2 -f flushed)

# lose_all HOW
lose_all() {
	stamp write "$DEV" -l 2M
	rm -f flushed
	stamp journal "$DEV" "${load[@]}" &
	eventually test -s flushed
	"$1" "${WRAPPED[@]}"
	lrcctl status tank >/dev/null || (($? >= 3))
	! wait $! || fail "the writer saw no error"
	expect 4 failed lrcctl status tank
	lrcctl stop tank
}

recover() {
	load_module
	lrcctl assemble tank "${WRAPPED[@]}"
	stamp recovered "$DEV" "${load[@]}"
	await_health 2
}

wrap "${DISKS[@]}"
create 2,1,1 "${WRAPPED[@]}"
lose_all break_disks
unload_module
heal_disks "${WRAPPED[@]}"
recover

lrcctl set tank io_timeout=3s
lose_all hang_disks
release_disks "${WRAPPED[@]}"
eventually unload_module
recover
finish "${WRAPPED[@]}"
