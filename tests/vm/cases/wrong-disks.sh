# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# lrcctl leaves alone a disk that has a label but is not this array's to take: one that has been put
# to another use, one of another array, one path of several, and one that has failed.
# vm-disks: 8x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

# unwritten DISK COMMAND...
unwritten() {
	local writes

	writes=$(count_io writes "$1")
	"${@:2}"
	expect_equal "the writes to $1" "$(count_io writes "$1")" "$writes"
}

members=("${DISKS[@]:0:3}")
create 1,0,2 --size 16M "${members[@]}"
stamp write "$DEV" -l 1M
lrcctl stop tank

echo "The name outweighs the number of disks"
lrcctl create backup --no-start --layout 2,0,2 --size 16M "${DISKS[@]:4}"
expect 0 'belongs to another array, backup' lrcctl assemble tank "${DISKS[@]}"
stamp verify "$DEV" -l 1M
lrcctl stop tank

echo "A scan leaves a path to multipathd"
entry=/run/udev/data/b$(number_of "${members[2]}")
mkdir -p "${entry%/*}"
echo E:DM_MULTIPATH_DEVICE_PATH=1 >"$entry"
unwritten "${members[2]}" expect 0 '2 of 3' lrcctl assemble tank --scan
rm "$entry"
lrcctl stop tank

echo "A missing member has become swap space"
busybox mkswap "${members[2]}"
unwritten "${members[2]}" expect 0 'now holds swap.*2 of 3' lrcctl assemble tank "${members[@]}"
unwritten "${members[2]}" expect 0 'now holds swap.*2 of 3' lrcctl assemble tank "${members[@]}"
unwritten "${members[2]}" expect 1 'now holds swap' lrcctl online tank "${members[2]}"

echo "It stays so once it has been replaced"
lrcctl rebuild tank --onto "${DISKS[3]}"
unwritten "${members[2]}" expect 1 'holds.*swap.*--force' lrcctl add tank "${members[2]}"
lrcctl stop tank

echo "Short of an outage, a member that has failed is not revived"
members=("${DISKS[@]:4}")
wrap "${members[0]}"
members[0]=${WRAPPED[0]}
create 2,0,2 --force --size 16M "${members[@]}"
key=$(member_key "${members[0]}")
refuse_writes "${members[0]}"
stamp write "$DEV" -l 1M
eventually reports "$key.state" failed
heal_disks "${members[0]}"
tell revive
expect_report "$key.state=failed"
lrcctl online tank "${members[0]}"
await_health 2
finish "${members[@]}"
