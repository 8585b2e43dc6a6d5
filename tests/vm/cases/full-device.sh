# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A full array of the smallest members is overwritten at random three times over.
# vm-disks: 4x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

start_tracing lrc_clean
create 2,1,1 "${DISKS[@]}"
stamp write "$DEV" -b 4K -o $(($(report size_bytes) - MIB))
stamp write "$DEV"
for version in 2 3 4; do
	stamp write "$DEV" -v $version -b 32K -r -j 4
	stamp verify "$DEV" -v $version
	echo "version $version: $(report counter.moved_bytes) bytes moved," \
		"$(report counter.checkpoints) checkpoints so far"
done
grep -m1 'lrc_clean: tank region=[0-9]* moved_blocks=[1-9][0-9]* error=0' "$TRACING/trace"

eventually reports cleaning 0
tell checkpoint
expect_report state=healthy "used_bytes=$(report size_bytes)"
expect_no_member_blamed
finish "${DISKS[@]}"
