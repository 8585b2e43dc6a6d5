# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Suspend, reload and resume, under load and during a rebuild; and the events that they raise.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

members=("${DISKS[@]:0:8}") blank=${DISKS[8]}
cold=(-o 16M -l 24M)

create 4,2,2 --size 256M "${members[@]}"
table=$(dmsetup table tank)
stamp write "$DEV" "${cold[@]}"
start_load -l 4M -b 16K -r -j 2

echo "The old table runs on while a new one waits"
dmsetup load tank --table "$table"
let_load_run
dmsetup resume tank
let_load_run
dmsetup load tank --table "$table"
dmsetup clear tank
expect_equal "the table" "$(dmsetup table tank)" "$table"

echo "A suspended array writes nothing, and refuses changes"
dmsetup suspend tank
written=$(count_io writes "${members[@]}")
fails_with suspended tell checkpoint
expect_report state=healthy
expect_equal "writes while suspended" "$(count_io writes "${members[@]}")" "$written"
dmsetup resume tank

echo "A member that is left out goes missing, and catches up when it is back"
reload "$(table_of 524288 - "${members[@]:1}")"
let_load_run
[[ $(dmsetup status tank) == *" lrc degraded 4,2,2 "*" rw 8 -AAAAAAA "* ]]
[[ $(dmsetup table tank) == "0 524288 lrc 8 - "* ]]
reload "$table"
eventually reports state healthy

echo "A failure raises an event"
events=$(dmsetup info -c --noheadings -o events tank)
tell fail "$(number_of "${members[2]}")"
dmsetup wait tank "$events"

echo "A rebuild goes on across a reload"
tell set repair_min_rate 65536
tell set repair_max_rate 65536
lrcctl rebuild tank --onto "$blank" --background
reload "$(dmsetup table tank)"
let_load_run
expect_report state=degraded
tell set repair_max_rate 0
stop_load
lrcctl rebuild tank
members[2]=$blank
expect_report state=healthy tolerates=3

echo "A longer table needs a longer array"
fails_with "the array only 524288" dmsetup load tank --table "$(table_of 655360 "${members[@]}")"
tell resize 655360
reload "$(table_of 655360 "${members[@]}")"
stamp write "$DEV" -o 319M

lrcctl stop tank
lrcctl assemble tank "${members[@]:2}"
verify_load
stamp verify "$DEV" "${cold[@]}"
stamp verify "$DEV" -o 319M
finish "${members[@]:2}"
