# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A reader whose cgroup may hardly use one member must not get that member taken for stalled.
# vm-disks: 4x64M
# vm-hdds: 4x64M
# vm-kernels: 6.12 newest
# vm-suite: soak
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

create 2,1,1 "${DISKS[@]}"
stamp write "$DEV" -l 8M
tell checkpoint
tell set race_reads 0

mkdir cgroups
mount -t cgroup2 cgroup2 cgroups
echo +io >cgroups/cgroup.subtree_control
mkdir cgroups/reader
echo "$(number_of "${DISKS[0]}") rbps=1024" >cgroups/reader/io.max
reads=$(count_io reads "${DISKS[0]}")
(
	echo $BASHPID >cgroups/reader/cgroup.procs
	stamp verify "$DEV" -l 8M
)
rmdir cgroups/reader
expect_report state=healthy counter.degraded_reads=0
expect_that "the member was read" "$(count_io reads "${DISKS[0]}") > $reads"
finish "${DISKS[@]}"
