# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Arrays of format 1 are upgraded and converted: one that the first release left in a crash, and
# one that is being written.
# vm-disks: 8x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

cold=(-o 4M -l 8M)

contents() {
	dd if="$DEV" bs=1M iflag=direct status=none | busybox sha256sum
}

conversion_is_under_way() {
	read_report
	((${REPORT[job.convert.done]} > $1 &&
		${REPORT[job.convert.done]} < ${REPORT[job.convert.total]}))
}

echo "A golden array"
busybox tar -xJf "$TOP/tests/fixtures/golden/crashed-converting.tar.xz"
for i in "${!DISKS[@]}"; do
	dd if="member$i" of="${DISKS[i]}" bs=1M oflag=direct status=none
done
lrcctl table "${DISKS[@]}" | dmsetup create tank
dmsetup mknodes tank
before=$(contents)
tell set clean_max_rate 0
tell upgrade
lrcctl convert tank --checksums
expect_report feature.checksum_v2=1 old_checksum_bytes=0
expect_equal 'the contents' "$(contents)" "$before"
finish "${DISKS[@]}"

echo "An array in use"
create 4,2,2 --force --no-start "${DISKS[@]}"
forge-label 40 0 "${DISKS[@]}"
lrcctl assemble tank "${DISKS[@]}"
stamp write "$DEV" "${cold[@]}"
tell checkpoint
start_load -l 2M

expect 0 "features: none; 'lrcctl upgrade' adds checksum_v2" lrcctl status tank
expect 1 "run 'lrcctl upgrade tank' first" lrcctl convert tank --checksums
expect 0 'would turn on checksum_v2.*older releases.*would then refuse' \
	lrcctl upgrade tank --dry-run
expect_report feature.checksum_v2=0
expect 0 'turned on checksum_v2.*older releases.*now refuse.*convert tank --checksums' \
	lrcctl upgrade tank
expect 0 'every feature of this release already' lrcctl upgrade tank
expect 0 'features: checksum_v2; .* still under the old checksum' lrcctl status tank
expect 0 '"checksum_v2": ?true' lrcctl status tank --json
let_load_run
stop_load
expect_report job.convert.state=idle
expect_that 'bytes with the old checksum' "$(report old_checksum_bytes) >= 8 * MIB"

set_state offline "${DISKS[0]}"
expect 1 'degraded.*--force' lrcctl convert tank --checksums
set_state online "${DISKS[0]}"
lrcctl rebuild tank

tell set clean_max_rate $((512 * 1024))
lrcctl convert tank --checksums --background
eventually conversion_is_under_way "$(report job.convert.done)"
expect 0 'convert: running, [0-9]+% of' lrcctl status tank
restart "${DISKS[@]}"
verify_load
start_load -l 2M
tell set clean_max_rate 0
tell set clean_min_rate $((1024 * MIB))
expect 0 'all data has the new checksum' lrcctl convert tank --checksums
stop_load
expect_report old_checksum_bytes=0 job.convert.state=idle
expect_no_member_blamed

restart "${DISKS[@]:3}"
stamp verify "$DEV" "${cold[@]}"
verify_load
finish "${DISKS[@]:3}"
