# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# O_DIRECT buffers that change during writes and reads break no checksum and no parity.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:8}")

create 4,2,2 "${members[@]}"
stamp scribble "$DEV" -l 12M -b 256K
stamp scribble "$DEV" -o 12M -l 1M -b 4K -r
dd if="$DEV" of=healthy bs=1M count=13 iflag=direct status=none
! cmp -s -n 262144 -i 0:262144 healthy healthy || fail "the buffer did not change"
lrcctl scrub tank
expect_report scrub_mended=0 state=healthy
expect_no_member_blamed
lrcctl stop tank

lrcctl assemble tank "${members[@]:3}"
dd if="$DEV" bs=1M count=13 iflag=direct status=none | cmp - healthy
expect_no_member_blamed
finish "${members[@]:3}"
