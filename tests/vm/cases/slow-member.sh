# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Reads go around a slow member, and writes around one that is seconds late. Status names it, and
# it catches up by itself once it is prompt again.
# vm-disks: 8x64M
# vm-hdds: 8x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 8M)

wrap "${DISKS[0]}"
late=${WRAPPED[0]} members=("${WRAPPED[0]}" "${DISKS[@]:1}")
modprobe dm-delay
create 4,2,2 "${members[@]}"
stamp write "$DEV" "${cold[@]}"
tell checkpoint

reads=$(count_io reads "$late")
stamp verify "$DEV" "${cold[@]}" -b 4K -s 12K -r
share=$(($(count_io reads "$late") - reads))

retarget "$late" delay "${DISKS[0]}" 0 1000 "${DISKS[0]}" 0 0
reads=$(count_io reads "$late")
stamp verify "$DEV" "${cold[@]}" -b 4K -s 12K -r
expect_that "most reads went around it" "($(count_io reads "$late") - $reads) * 4 < $share"
eventually reports member.0.slow 1
expect 0 "$late [^"$'\n'"]*slow" lrcctl status tank

start_load -l 4M -b 16K -r -j 2
retarget "$late" delay "${DISKS[0]}" 0 60000
eventually reports member.0.stalled 1
let_load_run
expect 3 "$late [^"$'\n'"]*stalled" lrcctl status tank
stop_load

heal_disks "$late"
await_health 3
expect_no_member_blamed
restart "${members[@]:0:5}"
verify_load
stamp verify "$DEV" "${cold[@]}"
finish "${members[@]:0:5}"
