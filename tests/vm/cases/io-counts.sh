# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What (12,2,2) costs, counted at the members. The same I/O must show in the tracepoints.
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:16}") victim=${DISKS[3]} blank=${DISKS[16]}
data=$((192 * MIB))
sample=(-l "$data" -b 4K -s 100K -r)
samples=$(((data - 4096) / 102400 + 1))

start_tracing all
create 12,2,2 "${members[@]}"
# An emulated disk is late now and then, and a race would add reads.
tell set race_reads off

written=$(count_io written_bytes "${members[@]}")
stamp write "$DEV" -l $data
tell checkpoint
written=$(($(count_io written_bytes "${members[@]}") - written))
expect_that "streaming writes cost at most 1.40" "$written * 100 <= $data * 140"

# Starting again empties the row buffers, and the first pass fills the map's cache.
lrcctl stop tank
lrcctl assemble tank "${members[@]}"
stamp verify "$DEV" "${sample[@]}"
all=$(count_io read_bytes "${members[@]}") own=$(count_io read_bytes "$victim")
stamp verify "$DEV" "${sample[@]}"
all=$((($(count_io read_bytes "${members[@]}") - all) / 4096))
own=$((($(count_io read_bytes "$victim") - own) / 4096))
expect_that "a healthy block costs one read" "$all == $samples && $own > 0"

lrcctl fail tank "$victim"
degraded=$(count_io read_bytes "${members[@]}")
stamp verify "$DEV" "${sample[@]}"
degraded=$((($(count_io read_bytes "${members[@]}") - degraded) / 4096))
expect_that "a block on a failed member costs six" "$degraded == $all - $own + 6 * $own"

read=$(count_io read_bytes "${members[@]}") rebuilt=$(count_io written_bytes "$blank")
lrcctl rebuild tank --onto "$blank"
read=$(($(count_io read_bytes "${members[@]}") - read))
rebuilt=$(($(count_io written_bytes "$blank") - rebuilt))
expect_report state=healthy tolerates=3
expect_that "a rebuild reads at most 7.2" "$read * 10 <= $rebuilt * 72"
expect_that "it skips free space" "$rebuilt >= $data / 12 && $rebuilt < $data / 12 * 5 / 4"

cat "$TRACING/trace" >trace
grep -m1 'lrc_seal: tank region=[0-9]* rows=[1-9]' trace
grep -m1 'lrc_degraded_read: tank region=[0-9]* offset=[0-9]* count=1 error=0' trace
grep -m1 'lrc_repair: tank region=[0-9]* fragments=0x[0-9a-f]* error=0' trace

members[3]=$blank
finish "${members[@]}"
