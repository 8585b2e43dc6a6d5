# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# What the tests of lrcctl share. A suite defines test_* functions and ends with run_tests, which
# runs each under `set -e` in an empty directory, and prints TAP.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$(cd "$TOP" && realpath -m "${O:-build}")
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin
export ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1
# shellcheck source=tests/cli/expect.bash
. "$TOP/tests/cli/expect.bash"

lrcctl() {
	"$BUILD/lrcctl-san" "$@"
}

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

# images PREFIX COUNT [SIZE]: makes PREFIX1 to PREFIXCOUNT.
images() {
	local i

	for ((i = 1; i <= $2; i++)); do
		truncate -s "${3:-64M}" "$1$i"
	done
}

# new_array NAME COUNT LAYOUT [OPTION...]: on the images NAME1 and so on.
new_array() {
	images "$1" "$2"
	expect 0 created lrcctl create "$1" --no-start --layout "${@:3}" "$1"[0-9]*
}

# unwritten COMMAND...: runs it, and fails if any file here was modified.
unwritten() {
	find . -type f -size +1M -exec touch -d @1000000000 {} +
	"$@"
	[[ -z $(find . -type f -size +1M -newermt @1000000001) ]] || fail "written to by: $*"
}

run_tests() {
	local name number=0 failed=0 status

	scratch=$(mktemp -d)
	trap 'rm -rf "$scratch"' EXIT
	for name in $(compgen -A function test_); do
		mkdir "$scratch/test"
		(
			set -Eeuo pipefail
			trap 'echo "line $LINENO: exit $?: $BASH_COMMAND" >&2' ERR
			cd "$scratch/test"
			"$name"
		) &>"$scratch/log"
		status=$?
		if ((status)); then
			echo "not ok $((++number)) - ${name#test_}"
			sed 's/^/#  /' "$scratch/log"
			failed=1
		else
			echo "ok $((++number)) - ${name#test_}"
		fi
		rm -rf "$scratch/test"
	done
	((number && !failed))
}
