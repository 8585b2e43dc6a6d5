# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# For the cases about faults, repair and reshaping, on top of array-lib.sh.
# shellcheck source=tests/vm/array-lib.sh
. "$TOP/tests/vm/array-lib.sh"

# Where the first slot lies on a member of up to 256 MiB: after two labels and the log ring.
SLOTS_START=$((64 * 1024 + 2 * MIB))

# needs PROGRAM...
needs() {
	local program

	for program; do
		type -P "$program" >/dev/null || skip "$program is not installed"
	done
}

# The array

# read_report: sets REPORT[KEY], for the price of one message.
read_report() {
	local all line

	declare -gA REPORT=()
	all=$(tell report)
	for line in ${all// /_}; do
		REPORT[${line%%=*}]=${line#*=}
	done
}

# report_holds 'ARITHMETIC', in which {KEY} is a value of the report, or 0 if it is left out.
report_holds() {
	local condition=$1 all pattern='\{([^}]*)\}' key value

	all=$'\n'$(tell report)
	while [[ $condition =~ $pattern ]]; do
		key=${BASH_REMATCH[1]} value=0
		[[ ! $all =~ $'\n'$key=([0-9]+) ]] || value=${BASH_REMATCH[1]}
		condition=${condition//"{$key}"/$value}
	done
	((condition))
}

# set_state online|offline|fail DISK...
set_state() {
	local disk

	for disk in "${@:2}"; do
		tell "$1" "$(number_of "$disk")"
	done
}

# await_health TOLERATES
await_health() {
	eventually report_holds "{regions_degraded} == 0 && {tolerates} == $1"
	expect_report state=healthy unreadable=0
}

# expect_only_blamed DISK
expect_only_blamed() {
	local key

	key=$(member_key "$1")
	! tell report | grep '_errors=[1-9]' | grep -v "^$key\." || fail "another is blamed"
}

# restart DISK...
restart() {
	lrcctl stop tank
	lrcctl assemble tank "$@"
}

# expect_only_listed_lost FILE: the device starts as FILE does, but for read errors in exactly
# the ranges that status lists. Sets LOST to those, as "OFFSET LENGTH".
expect_only_listed_lost() {
	local range bytes=0 list

	list=$(lrcctl status tank --lost) || (($? >= 3))
	LOST=()
	[[ -z $list ]] || mapfile -t LOST <<<"$list"
	busybox cp "$1" wanted
	for range in "${LOST[@]}"; do
		bytes=$((bytes + ${range#* }))
		dd if=/dev/zero of=wanted bs=4K seek=$((${range% *} / 4096)) \
			count=$((${range#* } / 4096)) conv=notrunc status=none
	done
	dd if="$DEV" of=found bs=4K count=$(($(busybox stat -c %s "$1") / 4096)) iflag=direct \
		conv=noerror,sync 2>errors
	cmp wanted found
	expect_equal "the count of read errors" "$(grep -c 'Input/output error' errors || true)" \
		$((bytes / 4096))
}

# fio

# start_fio FILE [OPTION...]: writes, flushes and verifies the first 4 MiB until stop_fio. Its rate
# is limited, and background work does not yield to it, so that an emulated CPU gets through both.
start_fio() {
	tell set repair_min_rate $((1024 * MIB))
	tell set clean_min_rate $((1024 * MIB))
	rm -f "$TMPDIR/fio.stop"
	: >"$TMPDIR/fio.log"
	fio --trigger-file="$TMPDIR/fio.stop" --output="$TMPDIR/fio.log" --aux-path="$TMPDIR" \
		--minimal --status-interval=300ms \
		--name=load --thread --filename="$1" --size=4M --loops=1000000 --rw=randwrite \
		--bs=16k --direct=1 --ioengine=libaio --iodepth=4 --fsync=16 --rate_iops=,64 \
		--rate_process=linear --verify=crc32c --verify_backlog=32 --verify_fatal=1 \
		--fallocate=none "${@:2}" &
	fio_pid=$!
	let_fio_run
}

# Sets FIO_ERROR and FIO_VERIFIED (in KiB) from the last whole line of fio's terse output.
read_fio_status() {
	local lines fields

	mapfile -t lines <"$TMPDIR/fio.log"
	FIO_ERROR=0 FIO_VERIFIED=0
	while ((${#lines[@]})); do
		IFS=';' read -ra fields <<<"${lines[-1]}"
		if [[ ${fields[0]:-} == 3 ]] && ((${#fields[@]} > 6)); then
			FIO_ERROR=${fields[4]} FIO_VERIFIED=${fields[5]}
			break
		fi
		unset 'lines[-1]'
	done
}

fail_fio() {
	fail "fio $1: $(grep -v '^3;' "$TMPDIR/fio.log")"
}

# Returns once fio has verified some more. The device's counters would include others' I/O.
let_fio_run() {
	local before

	read_fio_status
	before=$FIO_VERIFIED
	until ((FIO_VERIFIED >= before + 512)); do
		kill -0 "$fio_pid" || fail_fio ended
		busybox usleep 200000
		read_fio_status
	done
}

# let_fio_write BYTES
let_fio_write() {
	local goal=$(($(count_io written_bytes "$DEV") + $1))

	until (($(count_io written_bytes "$DEV") >= goal)); do
		kill -0 "$fio_pid" || fail_fio ended
		busybox usleep 100000
	done
}

# The members' counters cannot tell whose I/O it is, so fio is held while they are read.
hold_fio() {
	kill -STOP "$fio_pid"
	busybox sync "$DEV"
	tell checkpoint
}

release_fio() {
	kill -CONT "$fio_pid"
}

stop_fio() {
	let_fio_run
	: >"$TMPDIR/fio.stop"
	wait "$fio_pid" || fail_fio failed
	read_fio_status
	((!FIO_ERROR)) || fail_fio "failed with error $FIO_ERROR"
	echo "fio verified $FIO_VERIFIED KiB"
}

# Disks

# member_io DISK...: the bytes read and written so far.
member_io() {
	echo $(($(count_io read_bytes "$@") + $(count_io written_bytes "$@")))
}

# make_fragile DISK TAG_DISK: sets FRAGILE to a device over DISK. A block of DISK that is changed
# behind its back acts as a bad sector does: it fails reads until it is written again.
make_fragile() {
	FRAGILE=/dev/mapper/fragile
	modprobe dm-integrity
	dmsetup create fragile --table "0 $(sectors_of "$1") integrity $1 0 4 D 3 \
		meta_device:$2 internal_hash:crc32c block_size:4096"
	dd if=/dev/zero of=$FRAGILE bs=1M count=$(($(sectors_of "$1") / 2048)) oflag=direct \
		status=none
}
