# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Completion for lrcctl. Commands and options come from its help, so they cannot fall behind.

_lrcctl_offer() {
	local word

	for word; do
		[[ $word != "$current"* ]] || COMPREPLY+=("$word")
	done
}

_lrcctl_offer_lines() {
	local words

	mapfile -t words
	_lrcctl_offer "${words[@]}"
}

_lrcctl_offer_paths() {
	compopt -o filenames 2>/dev/null
	mapfile -t COMPREPLY < <(compgen -f -- "${current:-/dev/}")
}

_lrcctl_arrays() {
	local device

	for device in /sys/block/dm-*/dm; do
		! grep -qs '^LRC-' "$device/uuid" || cat "$device/name"
	done
}

_lrcctl() {
	local program=$1 current=$2 previous=$3 command=${COMP_WORDS[1]}

	COMPREPLY=()
	if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
		_lrcctl_offer_lines < <("$program" --help | sed -n '/^example/q; s/^  \([a-z]*\) .*/\1/p')
	elif [[ $previous == --placement ]]; then
		_lrcctl_offer spread grouped
	elif [[ $previous == --sector-size ]]; then
		_lrcctl_offer 512 4096
	elif [[ $current == -* ]]; then
		_lrcctl_offer_lines < <("$program" "$command" --help 2>/dev/null |
			sed -n 's/^  --/--/; T; s/  .*//; p' | grep -oE -- '--[a-z-]+'; echo --help)
	elif [[ $command == @(table|examine|check|export|wipe|plan|simulate) ]]; then
		_lrcctl_offer_paths
	elif ((COMP_CWORD == 2)); then
		[[ $command == create ]] || _lrcctl_offer_lines < <(_lrcctl_arrays)
	elif [[ $command == set && $current != /* ]]; then
		compopt -o nospace 2>/dev/null
		_lrcctl_offer_lines < <("$program" set "${COMP_WORDS[2]}" 2>/dev/null |
			sed -n 's/^\([a-z_][a-z_]*\) .*/\1=/p'; printf '%s_domain=\n' fault upgrade)
	elif [[ $command == upgrade ]]; then
		_lrcctl_offer --dry-run
	elif [[ $command == resize ]]; then
		_lrcctl_offer max
	else
		_lrcctl_offer_paths
	fi
}

complete -F _lrcctl lrcctl
