# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A read-only table writes nothing, even after a crash, and a writable one can replace it.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:4}")

wrap "${members[@]}"
create 2,1,1 "${WRAPPED[@]}"
stamp write "$DEV" -l 3M -b 12K
break_disks "${WRAPPED[@]}"
dmsetup remove tank
dmsetup remove "${WRAPPED[@]##*/}"

table=$(lrcctl table "${members[@]}")
changes() {
	echo "$(count_io writes "${members[@]}") $(count_io discards "${members[@]}")"
}
before=$(changes)
dmsetup create tank --readonly --table "$table"
[[ $(dmsetup status tank) == *" ro 4 "* ]]
stamp verify "$DEV" -l 3M
fails_with 'not permitted|Read-only' stamp write "$DEV" -l 1M -v 2
fails_with read-only tell fail "$(number_of "${members[0]}")"
dmsetup suspend tank
dmsetup resume tank
dmsetup remove tank
expect_equal "writes and discards" "$(changes)" "$before"

busybox blockdev --setro "${members[0]}"
fails_with 'is read-only, and the table is not' dmsetup create tank --table "$table"
dmsetup create tank --readonly --table "$table"
busybox blockdev --setrw "${members[0]}"

reload "$table"
stamp write "$DEV" -l 1M -v 2
reload "$table" --readonly
before=$(changes)
stamp verify "$DEV" -l 1M -v 2
stamp verify "$DEV" -o 1M -l 2M
finish "${members[@]}"
expect_equal "writes and discards" "$(changes)" "$before"
