# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# The benchmark's side inside the VM. `run` serves its requests for the throttle.

HERE=$TOP/tests/bench/array
LOAD_FILE=$SHARED/host-load
INTEGRITY_BYTES=$((64 << 20))
FILL_PEERS=

die() {
	fail "$@"
}

# throttle on|off. The harness keeps the module beside the pipes of QEMU's monitor.
throttle() {
	echo "$1 ${MODULE%/*}" >"$SHARED/throttle.new"
	busybox mv "$SHARED/throttle.new" "$SHARED/throttle"
	while [[ -e $SHARED/throttle ]]; do
		busybox usleep 50000
	done
}

# shellcheck source=/dev/null
. "$SHARED/settings"
# shellcheck source=tests/bench/array/groups.sh
. "$HERE/groups.sh"
run_groups
