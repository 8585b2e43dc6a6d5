#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Help, wrong usage, completion and installation.
# shellcheck disable=SC2317 # tests and their helpers are called by name
# shellcheck source=tests/cli/cli-lib.sh
. "$(dirname "$0")/cli-lib.sh"

list_commands() {
	lrcctl --help | sed -n '/^example/q; s/^  \([a-z]*\) .*/\1/p'
}

test_every_command_has_help_and_is_in_the_manual() {
	local command option commands manual

	commands=$(list_commands | xargs)
	for command in create table assemble stop status fail offline online rebuild scrub defrag \
		add remove replace resize convert set examine check export plan simulate monitor wipe; do
		[[ " $commands " == *" $command "* ]] || fail "--help lacks $command"
	done
	manual=$(MANWIDTH=1000 man --warnings --local-file "$TOP/userspace/packaging/lrcctl.8" 2>log)
	[[ ! -s log ]] || fail "$(<log)"
	for command in $commands; do
		expect 0 "^usage: lrcctl $command" lrcctl "$command" -h
		expect 0 "^usage: lrcctl $command.*example" lrcctl "$command" --help
		grep -qw "$command" <<<"$manual" || fail "the manual lacks $command"
		[[ $command != @(plan|simulate) ]] || continue
		while read -r option; do
			[[ $manual == *"$option"* ]] || fail "the manual lacks $command $option"
		done < <(grep -oE -- '--[a-z-]+' <<<"$output")
	done
	expect 0 'usage: lrcctl stop' lrcctl help stop
	expect 0 '^lrcctl [0-9.]+, format 1$' lrcctl --version
}

test_wrong_usage_exits_2_and_names_the_cause() {
	local cause words

	while IFS='|' read -r cause words; do
		read -ra words <<<"$words"
		expect 2 "$cause" lrcctl "${words[@]}"
	done <<-'END'
		a command is needed|
		no command 'frob'|frob
		no option --frob|status --frob
		--layout needs a value|create tank a b --layout
		--force takes no value|create tank a b --force=1
		--size is given twice|create tank a b --size 1G --size 2G
		needs a name and|create tank
		the name '/dev/sda'|create /dev/sda b c
		--layout '12,2,x'|create tank --layout 12,2,x a
		--layout '60,4,4'|create tank --layout 60,4,4 a
		--size '-1'|create tank --size -1 a
		cannot be zero|create tank --size 0 a
		512 or 4096|create tank --sector-size 1024 a
		power of two|create tank --chunk-size 48K a
		no disks for data|create tank --spare 4294967297 a b
		spread or grouped|create tank --placement random a
		--fault-domains 'a,b'|create tank --fault-domains a,b a b c
		a domain is up to|create tank --upgrade-domains a,b/c a b
		needs a name and disks|assemble
		needs the name of one|assemble --scan --force
		not go with --unattended|assemble tank --scan --force --unattended
		--wait needs|assemble tank a --wait 3
		too many arguments|stop tank pool
		only one of|status --json --prometheus
		one member|fail tank
		only one of|scrub tank --pause --cancel
		only one of|defrag tank --pause --cancel
		does not go with|rebuild tank --onto a --pause
		follows --onto|rebuild tank /dev/sdx
		a member and a new disk|replace tank a
		needs --layout|convert tank
		only one of|convert tank --layout 4,2,2 --checksums
		only with --checksums|convert tank --layout 4,2,2 --force
		needs an array's name|upgrade --dry-run
		the size 'big'|resize tank big
		whole new size|resize tank +1G
		no setting 'speed'|set tank speed=1
		expected sample or full|set tank verify=yes
		expected 100 ms to|set tank stall_timeout=0
		follows the member|set tank fault_domain=a
		neither KEY=VALUE|set tank grace_time 5
		needs --output|export a b
		1 s to 1 day|monitor --interval 0
		--layout is given twice|plan --layout 6,2,2 --layout 4,2,2
		--json takes no value|simulate --json=1
	END
}

test_messages_carry_no_control_characters() {
	refused 'a\?\[2J\?b: No such file' lrcctl examine $'a\e[2J\nb'
}

test_a_failed_write_to_standard_output_fails() {
	to_full() {
		lrcctl --help >/dev/full
	}
	refused 'cannot write' to_full
}

# completions WORD...
completions() {
	COMP_WORDS=(lrcctl "$@") COMP_CWORD=$#
	_lrcctl lrcctl "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
	echo "${COMPREPLY[*]}"
}

test_completion() {
	# shellcheck source=userspace/packaging/lrcctl.bash
	. "$TOP/userspace/packaging/lrcctl.bash"
	set +e
	touch disk.img
	expect 0 '^rebuild rebalance$' completions reb
	expect 0 '^defrag$' completions def
	expect 0 '^--size --spare --sector-size --slot-size$' completions create tank --s
	expect 0 '^--machines --machine-outage --machine-loss$' completions simulate --mach
	expect 0 '^grouped$' completions create tank --placement g
	expect 0 '^disk.img$' completions check di
}

test_install_honours_destdir_and_prefix() {
	local root="$PWD/staged root"

	mkdir -p "$root/etc/default"
	echo LRC_WAIT=5 >"$root/etc/default/lrcctl"
	MAKEFLAGS='' make -s -C "$TOP" O="${O:-build}" install-tools install-dkms DESTDIR="$root" \
		PREFIX=/opt/lrc INITRAMFSDIR=/etc/initramfs-tools
	expect 0 'format 1' "$root/opt/lrc/sbin/lrcctl" --version
	expect 0 '/opt/lrc/sbin/lrcctl examine' cat "$root/opt/lrc/lib/udev/rules.d/63-lrc.rules"
	expect 0 '=/opt/lrc/sbin/lrcctl stop' \
		cat "$root/opt/lrc/lib/systemd/system/final.target.wants/lrc-shutdown.service"
	expect 0 '^LRC_WAIT=5$' cat "$root/etc/default/lrcctl"
	expect 1 '^$' grep -rlIE '@[A-Z]+@' "$root"
	test -x "$root/etc/initramfs-tools/hooks/lrc"
	test -s "$root/opt/lrc/share/man/man8/lrcctl.8"
	diff -r "$TOP/dm-lrc/target" "$root"/usr/src/dm-lrc-*/dm-lrc/target
}

run_tests
