# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
# What the project's scripts share. Source it.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Kernels and other downloads live outside the checkout, so `make clean` keeps them.
CACHE=${LRC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dm-lrc}
JOBS=${JOBS:-$(nproc)}
# The exit status for "cannot be done on this machine", as in automake.
SKIP=77
PATH=$PATH:/usr/sbin:/sbin

note() {
	printf '%s\n' "$*" >&2
}

die() {
	note "${0##*/}: $*"
	exit 1
}

usage_error() {
	note "${0##*/}: $*"
	exit 2
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "this needs root, and sudo is not installed: $*"
	fi
}

# take_lock FILE WHAT: holds FILE's lock on descriptor 9 until the shell exits.
take_lock() {
	mkdir -p "${1%/*}"
	exec 9>>"$1"
	if ! flock -n 9; then
		note "waiting for $2"
		flock 9
	fi
}
