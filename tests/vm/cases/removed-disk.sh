# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# A disk that the kernel removes from an idle array goes offline within seconds, and no I/O is
# needed to find that out.
# vm-disks: 3x64M
# vm-kernels: 6.1 6.12 newest
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

others=("${DISKS[@]}")
add_scsi_disk
create 2,1,1 "$SCSI_DISK" "${others[@]}"
key=$(member_key "$SCSI_DISK")
stamp write "$DEV" -l 2M
tell checkpoint

# The array is idle once it has left its members alone for a second.
activity() {
	echo $(($(count_io reads "${others[@]}") + $(count_io writes "${others[@]}")))
}
until before=$(activity) && busybox sleep 1 && (($(activity) == before)); do :; done
expect_report state=healthy

echo 1 >"$(sysfs_of "$SCSI_DISK")/device/delete"
for _ in {1..25}; do
	! reports "$key.state" offline || break
	busybox usleep 200000
done
expect_report "$key.state=offline" state=degraded
# An I/O that had failed would have been counted.
expect_no_member_blamed

stamp verify "$DEV" -l 2M
stamp write "$DEV" -l 2M -v 2
stamp verify "$DEV" -l 2M -v 2
finish "${others[@]}"
busybox rmmod scsi_debug
