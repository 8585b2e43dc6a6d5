# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# More members than the layout tolerates go away under load, and come back. One command resumes
# the array, and all that was flushed is there.
# vm-disks: 8x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

load=(-l 4M -b 16K -r -v 2 -f flushed)

wrap "${DISKS[@]:0:6}"
members=("${WRAPPED[@]}" "${DISKS[@]:6}")
create 4,2,2 "${members[@]}"
stamp write "$DEV" -l 8M
stamp journal "$DEV" "${load[@]}" &
writer=$!
eventually test -s flushed

break_disks "${WRAPPED[@]}"
! wait $writer || fail "the writer saw no error"
expect 4 'failed.*assemble --scan' lrcctl status tank

heal_disks "${WRAPPED[@]}"
lrcctl assemble --scan
stamp recovered "$DEV" "${load[@]}"
stamp write "$DEV" -o 8M -l 1M
await_health 3
[[ $(dmsetup status tank) == *" 8 AAAAAAAA "* ]]

restart "${members[@]:0:5}"
stamp recovered "$DEV" "${load[@]}"
stamp verify "$DEV" -o 4M -l 5M
finish "${members[@]:0:5}"
