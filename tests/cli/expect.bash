# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Checks on a command's exit status and words, here and in VMs. The caller defines fail().

# expect STATUS REGEX COMMAND...: sets $output to all that it printed.
expect() {
	local status=0

	output=$("${@:3}" 2>&1) || status=$?
	((status == $1)) || fail "exit $status, not $1, from: ${*:3}"$'\n'"$output"
	[[ $output =~ $2 ]] || fail "no '$2' from: ${*:3}"$'\n'"$output"
}

# refused REGEX COMMAND...: it fails, with one line.
refused() {
	expect 1 "$@"
	[[ $output == lrcctl:* && $output != *$'\n'* ]] ||
		fail "not one message from: ${*:2}"$'\n'"$output"
}

# holds FILTER: jq finds it true of standard input.
holds() {
	local json

	json=$(cat)
	[[ $(jq "$1" <<<"$json") == true ]] || fail "not $1, in: $json"
}
