# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# (12,2,2) on nine upgrade domains: with any one offline, a read costs one member read, or the six
# of a local group. Decoding with a global parity would cost twelve.
# vm-disks: 16x64M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

sample=(-o 4M -l 12M -b 4K -s 68K -r)
samples=$(((12 * MIB - 4096) / (68 * 1024) + 1))
all_decoded=0

create 12,2,2 --upgrade-domains a,a,b,b,c,c,d,d,e,e,f,f,g,g,h,i "${DISKS[@]}"
# An emulated disk is late now and then, and a race would add reads.
tell set race_reads off
stamp write "$DEV" -o 4M -l 12M
start_fio "$DEV"

for span in 0:2 2:2 4:2 6:2 8:2 10:2 12:2 14:1 15:1; do
	domain=("${DISKS[@]:${span%:*}:${span#*:}}")
	set_state offline "${domain[@]}"
	let_fio_run

	hold_fio
	decoded=$(report counter.degraded_reads) reads=$(count_io read_bytes "${DISKS[@]}")
	stamp verify "$DEV" "${sample[@]}"
	reads=$((($(count_io read_bytes "${DISKS[@]}") - reads) / 4096))
	decoded=$(($(report counter.degraded_reads) - decoded))
	release_fio
	expect_that "blocks read without ${domain[*]}" "$reads == $samples + 5 * $decoded"
	all_decoded=$((all_decoded + decoded))

	set_state online "${domain[@]}"
	await_health 3
done
expect_that "each block lay in one domain" "$all_decoded == $samples"
stop_fio
expect_report violations=0
finish "${DISKS[@]}"
