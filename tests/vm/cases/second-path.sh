# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A disk may have several paths. Writes that are still out on one keep the disk out of the array
# by every other, because they could land on a slot that has been used again.
# vm-disks: 4x64M
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

wrap "${DISKS[@]}"
hung=${WRAPPED[0]} others=("${WRAPPED[@]:1}")
second=()
for disk in "${DISKS[@]}"; do
	dmsetup create "${disk##*/}-2" --table "0 $(sectors_of "$disk") linear $disk 0"
	second+=("/dev/mapper/${disk##*/}-2")
done
create 2,1,1 --size 32M "$hung" "${others[@]}"
by_second=$(table_of 65536 "${second[0]}" "${others[@]}")
fenced='has yet to finish earlier writes'

echo "A running array takes the other path, but leaves the member offline."
hang_disks "$hung"
stamp write "$DEV" -l 2M
eventually reports member.0.state offline
reload "$by_second"
fails_with 'has yet to finish' tell online "$(number_of "${second[0]}")"
dmsetup remove tank

echo "Once it is stopped, no table may have that member."
fails_with "$fenced" dmsetup create tank --table "$by_second"
fails_with "$fenced" dmsetup create other --table "$(table_of 65536 "${second[@]}")"
dmsetup create tank --table "$(table_of 65536 "${second[@]:1}")"
stamp write "$DEV" -l 2M -v 2
fails_with "$fenced" dmsetup load tank --table "$(table_of 65536 "${second[@]}")"
expect_equal "the count of writes by the second path" "$(count_io writes "${second[0]}")" 0

release_disks "$hung"
eventually dmsetup load tank --table "$(table_of 65536 "${second[@]}")"
dmsetup resume tank
eventually reports state healthy

echo "Superblocks that were read while the array still ran by other paths are read again."
reads=$(count_io reads "${WRAPPED[2]}")
hang_disks "${WRAPPED[3]}"
dmsetup create other --table "$(table_of 65536 "${WRAPPED[@]}")" &
until (($(count_io reads "${WRAPPED[2]}") > reads)); do
	busybox usleep 50000
done
stamp write "$DEV" -l 2M -v 3
dmsetup remove tank
release_disks "${WRAPPED[3]}"
wait $!
dmsetup rename other tank
dmsetup mknodes
expect_report state=healthy
stamp verify "$DEV" -l 2M -v 3
finish "${WRAPPED[@]}"
