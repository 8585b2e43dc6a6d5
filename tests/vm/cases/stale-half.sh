# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Members that the missing ones could have run without are not started unattended, unless the user
# allows it. A typed command starts them, and warns. Other degraded starts go ahead.
# vm-disks: 16x64M
# vm-kernels: 6.12 debug newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

old=("${DISKS[@]:0:2}") new=("${DISKS[@]:2:2}")
doubt='may hold old data'

# only DISK...: hides the rest from scans, which pass over held disks and suspended devices.
only() {
	local disk hidden=()

	dmsetup remove_all
	for disk in "${DISKS[@]}"; do
		[[ " $* " == *" $disk "* ]] || hidden+=("$disk")
	done
	wrap "${hidden[@]}"
	hang_disks "${WRAPPED[@]}"
}

# held_back COMMAND...
held_back() {
	local written

	written=$(count_io writes "${DISKS[@]}")
	expect 1 "not started.*$doubt.*'lrcctl assemble tank --scan'.*LRC_START_STALE=yes" "$@"
	[[ ! -e $DEV ]] || fail "'$*' started the array"
	expect_equal writes "$(count_io writes "${DISKS[@]}")" "$written"
}

# starts_quietly COMMAND...
starts_quietly() {
	expect 0 'tank: started' "$@"
	[[ $output != *"$doubt"* ]] || fail "'$*' warned: $output"
}

create 2,0,2 --size 16M "${old[@]}" "${new[@]}"
stamp write "$DEV" -l 2M
lrcctl stop tank
expect 0 "$doubt" lrcctl assemble tank "${new[@]}"
stamp write "$DEV" -l 2M -v 2
lrcctl stop tank

only "${old[@]}"
held_back lrcctl assemble --unattended --member "${old[0]}" --wait 1
held_back lrcctl assemble --unattended --scan --wait 0
held_back lrcctl assemble --unattended tank --readonly "${old[@]}"
held_back env LRC_START_STALE=no lrcctl assemble --unattended --scan
held_back env LRC_START_STALE=yess lrcctl assemble --unattended --scan
[[ $output == *"'yess', which is neither"* ]] || fail "the mistake is not named: $output"

for value in yes True $'yes\r'; do
	expect 0 "$doubt" env LRC_START_STALE="$value" lrcctl assemble --unattended --scan --readonly
	lrcctl stop tank
done
expect 0 "$doubt" lrcctl assemble tank --scan --wait 0 --readonly
stamp verify "$DEV" -l 2M -v 1
lrcctl stop tank

echo "The newer half knows that the other is away."
only "${new[@]}"
starts_quietly lrcctl assemble --unattended --scan --wait 0
stamp verify "$DEV" -l 2M -v 2
lrcctl stop tank

echo "Together, they start, and the older half catches up."
only "${old[@]}" "${new[@]}"
starts_quietly lrcctl assemble --unattended --scan
await_health 2
stamp verify "$DEV" -l 2M -v 2
finish "${old[@]}" "${new[@]}"
dmsetup remove_all

echo "Three members of a wide layout cannot have run alone."
create 12,2,2 --force "${DISKS[@]}"
stamp write "$DEV" -l 2M
lrcctl stop tank
starts_quietly lrcctl assemble --unattended tank "${DISKS[@]:3}"
stamp verify "$DEV" -l 2M
lrcctl stop tank

echo "Nor can one disk of a mirror that is spread over sixteen."
create 1,0,1 --force "${DISKS[@]}"
stamp write "$DEV" -l 16M
lrcctl stop tank
starts_quietly lrcctl assemble --unattended tank "${DISKS[@]:1}"
stamp verify "$DEV" -l 16M
finish "${DISKS[@]}"
