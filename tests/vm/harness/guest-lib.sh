# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# What every VM test starts with. A test is a bash script that runs under `set -euo pipefail`,
# with the module freshly loaded and lrcctl on the PATH. It passes by reaching its end. The
# harness then unmounts, removes device-mapper devices and unloads the module, which must work.
#
#   DISKS	an array of the blank disks: /dev/vda and so on, or the timed /dev/hdd00 and /dev/ssd00
#   BOOT	1 at first, and one more after each power_cut or reboot_guest
#   SHARED	a directory of the host: writable, and kept across boots and tests
#   TMPDIR	an empty directory in RAM, where the test starts
#   TOP, BUILD	the checkout and its build directory; writes there stay in the guest
#   KERNEL	6.1, 6.12, debug or newest
#   ACCEL	kvm, tcg, or counted: emulated, on the clock of the timed disks

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

skip() {
	echo "$*"
	exit 77
}

# load_module [PARAMETER=VALUE...]
load_module() {
	busybox insmod "$MODULE" "$@"
}

unload_module() {
	busybox rmmod "$MODULE_NAME"
}

# power_cut [SECONDS]: has the VM killed after that long, while background jobs keep running,
# and never returns. The test then starts again on the same disks, with BOOT one higher.
power_cut() {
	[[ $ACCEL != counted ]] || fail "timed disks do not outlast a boot"
	echo "power-cut ${1:-0}" >/dev/ttyS1
	while :; do
		busybox sleep 1000
	done
}

# Likewise, but by reboot(2), with nothing stopped, unmounted or synced first.
reboot_guest() {
	[[ $ACCEL != counted ]] || fail "timed disks do not outlast a boot"
	echo reboot >/dev/ttyS1
	busybox reboot -n -f
	fail "the kernel did not reboot"
}

begin_test() {
	set -Eeuo pipefail
	trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: exit $?: $BASH_COMMAND" >&2' ERR
	exec 3>&-
	read -ra DISKS <<<"$DISK_LIST"
	cd "$TMPDIR" || exit
}
