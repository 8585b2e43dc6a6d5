# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The machine does not hibernate while an array runs.
# vm-disks: 2x64M
# vm-kernels: 6.1 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

hibernate() {
	echo disk >/sys/power/state
}

# The kernel then freezes its tasks, waits five seconds, and thaws them.
echo freezer >/sys/power/pm_test

create 1,0,1 --size 16M "${DISKS[@]}"
stamp write "$DEV" -l 1M
fails_with 'tank: the machine cannot hibernate' hibernate
lrcctl stop tank

hibernate
lrcctl assemble tank "${DISKS[@]}"
stamp verify "$DEV" -l 1M
finish "${DISKS[@]}"
