# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2153,SC2154
#
# Times a fio job or a background job, and appends its figures to $SHARED/samples.tsv. The first
# figure of a job is its main one.

MIB=$((1 << 20))
GIB=$((1 << 30))
# The pattern takes a timed disk no RAM, and fio's own clock would go by the CPU's cycles.
FIO=(fio --minimal --thread --group_reporting --disk_util=0 --direct=1 --ioengine=libaio --bs=1M
	--buffer_pattern=0x5a17c3e9 --clocksource=clock_gettime --lat_percentiles=1
	--percentile_list=99)

# Nothing is ever written to this pipe, so reading it sleeps without the cost of a new process.
exec {silence}<> <(:)

# pause SECONDS
pause() {
	read -r -t "$1" -u "$silence" || true
}

# record_text JOB UNIT TEXT
record_text() {
	printf '%s\t%s\t%s\t%s\t%s\n' "$1" "$subject" "$2" "$3" "$RUN" >>"$SHARED/samples.tsv"
}

# record JOB UNIT NUMERATOR DENOMINATOR
record() {
	local value

	(($4 > 0)) || die "$1 gave nothing to compute its $2 from"
	printf -v value %d.%03d $(($3 / $4)) $(($3 % $4 * 1000 / $4))
	record_text "$1" "$2" "$value"
}

# record_rate JOB UNIT BYTES MICROSECONDS
record_rate() {
	record "$1" "$2" $(($3 * 1000000)) $(($4 * MIB))
	echo "$subject: $1: $(($3 * 1000000 / ($4 * MIB))) $2"
}

# count_io ARRAY DISK...: sets ARRAY to the disks' requests, bytes read, bytes written and flushes.
count_io() {
	local -n sums=$1
	local disk stat

	sums=(0 0 0 0)
	for disk in "${@:2}"; do
		read -ra stat <"/sys/class/block/${disk##*/}/stat"
		sums=($((sums[0] + stat[0] + stat[4])) $((sums[1] + stat[2] * 512))
			$((sums[2] + stat[6] * 512)) $((sums[3] + stat[15])))
	done
}

# record_member_io JOB BYTES: what the disks did for that many bytes since $io_before was counted.
record_member_io() {
	local io i

	count_io io "${DISKS[@]}"
	for i in "${!io[@]}"; do
		io[i]=$((io[i] - io_before[i]))
	done
	record "$1" 'bytes per member request' $((io[1] + io[2])) "${io[0]}"
	record "$1" 'flushes per GiB' $((io[3] * GIB)) "$2"
	record "$1" 'bytes read per byte' "${io[1]}" "$2"
	record "$1" 'bytes written per byte' "${io[2]}" "$2"
}

# parse_fio LINE: sets $bytes, $microseconds and $p99_us from one group's terse output.
parse_fio() {
	local terse side=5

	IFS=';' read -ra terse <<<"$1"
	[[ ${terse[0]:-} == 3 && ${terse[4]} == 0 ]] || die "fio failed: $1"
	# Terse format 3 has 41 fields for reads, and then the same for writes.
	((terse[side])) || side=46
	bytes=$((terse[side] * 1024)) microseconds=$((terse[side + 3] * 1000))
	p99_us=${terse[side + 12]#*=}
}

# run_fio OPTION...: sets $groups to a line for each group of jobs, and parses the first.
run_fio() {
	local output

	output=$("${FIO[@]}" --filename="$DEV" --name=main "$@") || die "fio failed: $output"
	mapfile -t groups < <(grep '^3;' <<<"$output")
	parse_fio "${groups[0]:-$output}"
}

# measure JOB MiB/s|IOPS FIO_OPTION...: IOPS are of 4 KiB.
measure() {
	count_io io_before "${DISKS[@]}"
	run_fio "${@:3}"
	if [[ $2 == IOPS ]]; then
		record "$1" IOPS $((bytes * 1000000 / 4096)) "$microseconds"
		echo "$subject: $1: $((bytes * 1000000 / 4096 / microseconds)) IOPS"
	else
		record_rate "$1" MiB/s "$bytes" "$microseconds"
	fi
	record "$1" 'p99 ms' "$p99_us" 1000
	record_member_io "$1" "$bytes"
	((${#groups[@]} > 1)) || return 0
	parse_fio "${groups[1]}"
	record "$1" 'small p99 ms' "$p99_us" 1000
	record "$1" 'small requests' "$bytes" 4096
}

# trace read|written DISKS SECONDS COMMAND...: until the command ends or the time is up, samples
# $times, the bytes that the disks have $moved, and the bytes that users have read ($served).
trace() {
	local column=1 disks io stat array pid deadline running=yes

	[[ $1 == read ]] || column=2
	read -ra disks <<<"$2"
	array=$(sysfs_of "$DEV")
	times=() moved=() served=() deadline=$((${EPOCHREALTIME/./} + $3 * 1000000)) pid=
	while :; do
		count_io io "${disks[@]}"
		read -ra stat <"$array/stat"
		times+=("${EPOCHREALTIME/./}") moved+=("${io[column]}") served+=($((stat[2] * 512)))
		[[ $running ]] || break
		if [[ ! $pid ]]; then
			"${@:4}" &
			pid=$!
		fi
		pause 0.01
		kill -0 "$pid" 2>/dev/null || running=
		((times[-1] < deadline)) || { kill "$pid" && return; }
	done
	wait "$pid" || die "${*:4} failed"
}

# find_percent PERCENT: sets $time_then and $served_then to when that share of the bytes had moved.
find_percent() {
	local goal=$((moved[0] + (moved[-1] - moved[0]) * $1 / 100)) i=1 part

	while ((moved[i] < goal)); do
		i=$((i + 1))
	done
	part=$(((goal - moved[i - 1]) * 1000 / (moved[i] - moved[i - 1])))
	time_then=$((times[i - 1] + (times[i] - times[i - 1]) * part / 1000))
	served_then=$((served[i - 1] + (served[i] - served[i - 1]) * part / 1000))
}

# measure_background JOB TRACE_ARGUMENT...: the rate from 10% to 90% of the bytes moved, which
# leaves out the command's start and its polling. Sets $bytes to what users read in that time, and
# $microseconds to its length.
measure_background() {
	local total

	count_io io_before "${DISKS[@]}"
	trace "${@:2}"
	total=$((moved[-1] - moved[0]))
	((total)) || die "$1 moved nothing"
	find_percent 10
	bytes=$served_then microseconds=$time_then
	find_percent 90
	bytes=$((served_then - bytes)) microseconds=$((time_then - microseconds))
	record_rate "$1" MiB/s $((total * 8 / 10)) $microseconds
	record "$1" 'MiB moved' $total $MIB
	record_member_io "$1" $total
}
