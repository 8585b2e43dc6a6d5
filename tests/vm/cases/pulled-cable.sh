# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Plain EIO takes a member offline, and it comes back by itself. One that keeps flapping is failed.
# vm-hdds: 9x256M
# vm-suite: soak
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"
# shellcheck source=tests/vm/drives-lib.sh
. "$TOP/tests/vm/drives-lib.sh"

# pull_for SECONDS
pull_for() {
	pull_drives "$loose"
	write_pattern "$DEV" 2 b
	tell checkpoint
	sleep "$1"
}

create 4,2,2 --spare 1 "${DISKS[@]}"
write_pattern "$DEV" 8
loose=${DISKS[4]}
key=$(member_key "$loose")

for seconds in 3 60; do
	repaired=$(report counter.repaired_bytes)
	pull_for $seconds
	expect_report "$key.state=offline" "counter.repaired_bytes=$repaired"
	expect 3 'comes back by itself' lrcctl status tank
	plug_drives "$loose"
	sleep 10
	expect_report "$key.state=online" state=healthy tolerates=3
done

for _ in {1..5}; do
	pull_for 3
	plug_drives "$loose"
	sleep 10
done
expect_report "$key.state=failed"
await_health 3
check_pattern "$DEV" 2 b
finish "${DISKS[@]}"
