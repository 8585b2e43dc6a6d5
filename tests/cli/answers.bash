# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# What the suites of plan and simulate share. Source it with the command's name, and end with
# `exit $status`.
set -uo pipefail
subcommand=$1
lrcctl=${LRCCTL:-${O:-build}/lrcctl}
work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
status=0

# verdict STATUS NAME
verdict() {
	if (($1)); then
		echo "not ok - $2"
		status=1
	else
		echo "ok - $2"
	fi
}

# answers NAME JQ-TEST ARG...
answers() {
	"$lrcctl" "$subcommand" --json "${@:3}" >"$work/json" &&
		jq -e "$2" "$work/json" >/dev/null
	verdict $? "$1"
}

# refuses STATUS MESSAGE ARG...
refuses() {
	"$lrcctl" "$subcommand" "${@:3}" >"$work/out" 2>"$work/err"
	(($? == $1)) && grep -qF -- "$2" "$work/err" && [ ! -s "$work/out" ]
	verdict $? "refuses: $2"
}
