# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# For the cases, on top of harness/guest-lib.sh. They have one array, "tank", at $DEV, and write
# and check data with `stamp` (see stamp.c). A function that asserts ends the test if it is false.

# shellcheck source=tests/cli/expect.bash
. "$TOP/tests/cli/expect.bash"

DEV=/dev/mapper/tank
MIB=$((1 << 20))
TRACING=/sys/kernel/debug/tracing

# Assertions

# expect_equal WHAT ACTUAL EXPECTED
expect_equal() {
	[[ $2 == "$3" ]] || fail "$1 is '$2', not '$3'"
}

# expect_that WHAT 'ARITHMETIC': prints the figures either way.
expect_that() {
	(($2)) || fail "$1: not $2"
	echo "$1: $2"
}

# fails_with PATTERN COMMAND...: it must fail, and it or the kernel must say why.
fails_with() {
	local pattern=$1 said

	shift
	busybox dmesg -c >/dev/null
	! said=$("$@" 2>&1) || fail "'$*' was not refused"
	said+=$'\n'$(busybox dmesg)
	[[ $said =~ $pattern ]] || fail "'$*' was refused without '$pattern': $said"
}

# eventually COMMAND...: the harness's timeout ends the wait.
eventually() {
	echo "waiting for: $*"
	until "$@"; do
		busybox usleep 100000
	done
}

# The array

# create LAYOUT [OPTION...] DISK...
create() {
	lrcctl create tank --layout "$@"
}

# tell MESSAGE...
tell() {
	dmsetup message tank 0 "$@"
}

# report KEY: prints one value of the "report" message.
report() {
	local all

	all=$'\n'$(tell report)
	[[ $all =~ $'\n'$1=([^$'\n']*) ]] || fail "the report has no $1"
	echo "${BASH_REMATCH[1]}"
}

# reports KEY VALUE
reports() {
	[[ $(report "$1") == "$2" ]]
}

# expect_report KEY=VALUE...
expect_report() {
	local all pair

	all=$'\n'$(tell report)$'\n'
	for pair; do
		[[ $all == *$'\n'"$pair"$'\n'* ]] ||
			fail "the report has '$(grep "^${pair%%=*}=" <<<"$all")', not '$pair'"
	done
}

# member_key DISK: prints "member.N", the prefix of its keys in the report.
member_key() {
	[[ $(tell report) =~ (member\.[0-9]+)\.dev=$(number_of "$1")$'\n' ]] ||
		fail "$1 is not in the report"
	echo "${BASH_REMATCH[1]}"
}

expect_no_member_blamed() {
	local all

	all=$(tell report)
	[[ $all == *checksum_errors=* ]] || fail "the report has no error counts"
	! grep '_errors=[1-9]' <<<"$all" || fail "a member was blamed"
}

# table_of SECTORS MEMBER...
table_of() {
	echo "0 $1 lrc $(($# - 1)) ${*:2}"
}

# reload TABLE [DMSETUP_OPTION...]
reload() {
	dmsetup load tank --table "$@"
	dmsetup resume tank
}

# finish DISK...: stops the array, and audits what it left on the disks.
finish() {
	lrcctl stop tank
	lrcctl check "$@"
}

# start_load STAMP_OPTION...: writes and verifies in the background, until stop_load.
start_load() {
	rm -f "$TMPDIR/load.stop"
	load_options=("$@")
	stamp cycle "$DEV" -f "$TMPDIR/load.stop" "$@" >"$TMPDIR/load.version" &
	load_pid=$!
	let_load_run
}

# Returns once the array has ended some more writes.
let_load_run() {
	local goal=$(($(count_io writes "$DEV") + 50))

	until (($(count_io writes "$DEV") >= goal)); do
		kill -0 "$load_pid" || fail "the load ended"
		busybox usleep 50000
	done
}

stop_load() {
	: >"$TMPDIR/load.stop"
	wait "$load_pid" || fail "the load failed"
}

# Checks that what the load wrote last is still there.
verify_load() {
	stamp verify "$DEV" "${load_options[@]}" -v "$(<"$TMPDIR/load.version")"
}

# start_tracing EVENT|all: into $TRACING/trace, until the module is unloaded. Call it before there
# is an array: it patches code, which no emulated CPU may be running (see vm_ran_stale_code).
start_tracing() {
	# Recording task names would patch the scheduler.
	echo 0 >$TRACING/options/record-cmd
	: >$TRACING/trace
	echo 1 >"$TRACING/events/dm_lrc/${1#all}/enable"
}

# Disks

# sysfs_of DISK
sysfs_of() {
	local name

	if [[ $1 == /dev/mapper/* ]]; then
		for name in /sys/block/dm-*/dm/name; do
			[[ $(<"$name") != "${1##*/}" ]] || echo "${name%/dm/name}"
		done
	else
		echo "/sys/class/block/${1##*/}"
	fi
}

# number_of DISK: major:minor
number_of() {
	echo "$(<"$(sysfs_of "$1")/dev")"
}

# sectors_of DISK
sectors_of() {
	echo "$(<"$(sysfs_of "$1")/size")"
}

# count_io reads|read_bytes|writes|written_bytes|discards DISK...: the sum so far.
count_io() {
	local -A column=([reads]=0 [read_bytes]=2 [writes]=4 [written_bytes]=6 [discards]=11)
	local what=$1 disk stat sum=0

	for disk in "${@:2}"; do
		if [[ $disk == /dev/mapper/* ]]; then
			read -ra stat <"$(sysfs_of "$disk")/stat"
		else
			read -ra stat <"/sys/class/block/${disk##*/}/stat"
		fi
		sum=$((sum + stat[${column[$what]}]))
	done
	[[ $what != *_bytes ]] || sum=$((sum * 512))
	echo "$sum"
}

# Sets SCSI_DISK to a new disk of 64 MiB, in RAM. "rmmod scsi_debug" removes it.
add_scsi_disk() {
	local name

	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=64 delay=0
	until name=$(compgen -G '/sys/bus/pseudo/drivers/scsi_debug/adapter0/*/*/*/block/*') &&
		SCSI_DISK=/dev/${name##*/} && dd if="$SCSI_DISK" count=0 status=none 2>/dev/null; do
		busybox usleep 50000
	done
}

# wrap DISK...: puts a dm-linear device over each, for faults. Sets WRAPPED to their paths.
# A wrapper is named for its disk: /dev/mapper/vda lies over /dev/vda.
wrap() {
	local disk tables=()

	WRAPPED=()
	for disk; do
		tables+=("${disk##*/},,,rw,0 $(sectors_of "$disk") linear $disk 0")
		WRAPPED+=("/dev/mapper/${disk##*/}")
	done
	dmsetup create --concise "$(IFS=';' && echo "${tables[*]}")"
}

# retarget WRAPPER TARGET [ARGUMENT...]
retarget() {
	dmsetup load "${1##*/}" --table "0 $(sectors_of "$1") ${*:2}"
	dmsetup resume --nolockfs --noflush "${1##*/}"
}

# break_disks WRAPPER...: all their I/O fails, until heal_disks.
break_disks() {
	local wrapper

	for wrapper; do
		retarget "$wrapper" error
	done
}

# refuse_writes WRAPPER: it reads, but fails every write, until heal_disks.
refuse_writes() {
	modprobe dm-flakey
	retarget "$1" flakey "/dev/${1##*/}" 0 0 1000 1 error_writes
}

heal_disks() {
	local wrapper

	for wrapper; do
		retarget "$wrapper" linear "/dev/${wrapper##*/}" 0
	done
}

# hang_disks WRAPPER...: none of their I/O ends, until release_disks.
hang_disks() {
	dmsetup suspend --nolockfs --noflush "${@##*/}"
}

release_disks() {
	dmsetup resume "${@##*/}"
}

# File systems

# fill_tree DIRECTORY: copies real files there, and notes their checksums for check_tree.
fill_tree() {
	if [[ ! -d $TMPDIR/tree ]]; then
		busybox cp -r "$TOP/Documentation" "$TMPDIR/tree"
		busybox cp -L "$TOP"/dm-lrc/format/* "$MODULE" /lib/*/libc.so.6 \
			"$(type -P bash)" "$(type -P lrcctl)" "$TMPDIR/tree"
	fi
	(cd "$TMPDIR/tree" && busybox find . -type f -exec busybox md5sum {} +) >"$SHARED/tree.md5"
	busybox cp -r "$TMPDIR/tree/." "$1"
	busybox sync -f "$1"
}

# check_tree DIRECTORY: to read from the array and not the page cache, mount it afresh first.
check_tree() {
	(cd "$1" && busybox md5sum -c -s "$SHARED/tree.md5") || fail "files in $1 differ"
	echo "all $(busybox wc -l <"$SHARED/tree.md5") files match their checksums"
}
