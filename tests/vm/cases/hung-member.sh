# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Bios to a hung member outlive the table. Until they end, they keep the module loaded, and keep
# that disk out of the array's next start.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

wrap "${DISKS[0]}"
hung=${WRAPPED[0]} others=("${DISKS[@]:1:7}")

create 4,2,2 --size 64M "$hung" "${others[@]}"
table=$(dmsetup table tank)
stamp write "$DEV" -l 8M
hang_disks "$hung"
stamp write "$DEV" -l 8M -v 2
expect_report "$(member_key "$hung").stalled=1"
reload "$table"
stamp verify "$DEV" -l 8M -v 2
dmsetup remove tank

fails_with 'unavailable|busy|in use' unload_module
fails_with 'has yet to finish earlier writes' dmsetup create tank --table "$table"
dmsetup create tank --table "$(table_of 131072 "${others[@]}")"
stamp write "$DEV" -l 4M -v 3
fails_with 'has yet to finish earlier writes' dmsetup load tank --table "$table"

release_disks "$hung"
eventually dmsetup load tank --table "$table"
dmsetup resume tank
eventually reports state healthy
lrcctl stop tank

lrcctl assemble tank "$hung" "${others[@]:3}"
stamp verify "$DEV" -l 4M -v 3
stamp verify "$DEV" -o 4M -l 4M -v 2
finish "$hung" "${others[@]:3}"
eventually unload_module
