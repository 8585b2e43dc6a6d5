# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bad tables and messages are refused with the reason, and nothing is written. Members are known
# by UUID, so intruders are named: a foreign member, a clone, a blank disk, one disk twice.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:4}") foreign=${DISKS[4]} clone=${DISKS[6]} blank=${DISKS[7]}

bad_table() {
	fails_with "$1" dmsetup create other --table "$2"
}

create 2,1,1 --size 64M --no-start "${members[@]}"
lrcctl create foreign --layout 1,0,1 --no-start "${DISKS[@]:4:2}"
dd if="${members[1]}" of="$clone" bs=64K count=1 oflag=direct status=none
table=$(table_of 131072 "${members[@]}")
written=$(count_io writes "${DISKS[@]}")

bad_table 'count of members is 5, but 4 follow' "0 131072 lrc 5 ${members[*]}"
bad_table 'unknown option "fast"' "$table 1 fast"
bad_table '/dev/absent cannot be opened' "$(table_of 131072 /dev/absent)"
bad_table 'the array only 131072' "$(table_of 131080 "${members[@]}")"
bad_table 'no multiple of 4096' "$(table_of 131071 "${members[@]}")"
bad_table "${members[0]} is named twice" "$(table_of 131072 "${members[@]}" "${members[0]}")"
bad_table "$(number_of "$foreign") belongs to another array" \
	"$(table_of 131072 "$foreign" "${members[@]}")"
bad_table "$(number_of "$clone").* a clone" "$(table_of 131072 "${members[@]}" "$clone")"
bad_table "cannot use $(number_of "$blank")" "$(table_of 131072 "${members[@]}" "$blank")"

echo "Loading a good table writes nothing either"
dmsetup create tank --notable
dmsetup load tank --table "$table"
expect_equal "the status" "$(dmsetup status --inactive tank)" "0 131072 lrc stopped"
dmsetup remove tank
expect_equal "writes" "$(count_io writes "${DISKS[@]}")" "$written"

echo "A start that fails says why, and a new table tries again"
wrap "${members[@]}"
table=$(table_of 131072 "${WRAPPED[@]}")
dmsetup create tank --table "$table"
stamp write "$DEV" -l 1M
dmsetup remove tank
dmsetup create tank --notable
dmsetup load tank --table "$table"
break_disks "${WRAPPED[@]}"
fails_with 'tank: cannot resume: .' dmsetup resume tank
expect_report state=stopped
[[ $(report failure) ]]
heal_disks "${WRAPPED[@]}"
reload "$table 1 force"
dmsetup mknodes tank
[[ $(dmsetup table tank) != *force* ]]
stamp verify "$DEV" -l 1M

echo "One array has one mapped device, whether or not the tables share a disk"
bad_table 'is in use by the mapped device' "$table"
bad_table 'the array is in use by the mapped device' "$(table_of 131072 "$clone")"
fails_with 'belongs to another array' \
	dmsetup load tank --table "$(table_of 131072 "${WRAPPED[@]}" "$foreign")"

echo "Messages"
fails_with 'unknown message "explode"' tell explode
expect_equal "the explanation" "$(tell explain fail 8:99)" \
	$'errno=2\nerror=8:99 is not one of the array\'s disks'
expect_equal "the explanation" "$(tell explain checkpoint)" errno=0
expect_equal "what is lost" "$(tell lost 0)" next=end
expect_equal "what is mapped, in steps of 8 MiB" "$(tell mapped 0)" $'range=0 16384\nnext=end'
expect_report state=healthy
finish "${WRAPPED[@]}"
