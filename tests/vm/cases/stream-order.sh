# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Sequential writes that have to wait are laid down in order. A degraded reader is then seen to be
# a stream, and its decodes are shared among the parities.
# vm-disks: 16x32G
# vm-throttle: slow
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

stream() {
	fio --name=stream --filename="$DEV" --size=192M --bs=1M --iodepth=8 --ioengine=libaio \
		--direct=1 --minimal "$@" >/dev/null
}

create 12,2,2 "${DISKS[@]}"
tell set race_reads off
stream --rw=write --end_fsync=1
set_state fail "${DISKS[15]}"
tell checkpoint

before=() most=0 sum=0
for i in {0..14}; do
	before[i]=$(count_io read_bytes "${DISKS[i]}")
done
stream --rw=read
for i in {0..14}; do
	bytes=$(($(count_io read_bytes "${DISKS[i]}") - before[i]))
	sum=$((sum + bytes)) most=$((bytes > most ? bytes : most))
done
expect_that "the busiest member is near the mean" "$most * 15 * 100 <= $sum * 110"
lrcctl stop tank
