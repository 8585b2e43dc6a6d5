# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# Runs one fio job, or watches a rebuild, and appends samples to $SHARED/samples.tsv.

MIB=$((1 << 20))

# record JOB UNIT NUMERATOR [DENOMINATOR]
record() {
	local scaled=$(($3 * 10000 / ${4:-1})) load

	read -r load _ <"$LOAD_FILE"
	printf '%s\t%s\t%s\t%d.%04d\t%s\t%s\n' "$1" "$subject" "$2" $((scaled / 10000)) \
		$((scaled % 10000)) "$load" "$RUN" >>"$SHARED/samples.tsv"
}

now_ms() {
	local microseconds=${EPOCHREALTIME/./}

	printf -v "$1" %d $((microseconds / 1000))
}

# count_io ARRAY DISK...: sets ARRAY to the disks' reads, bytes read, writes and bytes written.
count_io() {
	local -n sums=$1
	local disk stat

	sums=(0 0 0 0)
	for disk in "${@:2}"; do
		read -ra stat <"/sys/class/block/${disk##*/}/stat"
		sums=($((sums[0] + stat[0])) $((sums[1] + stat[2] * 512))
			$((sums[2] + stat[4])) $((sums[3] + stat[6] * 512)))
	done
}

# Sets $kernel_kib to the RAM that is neither free, nor a cache, nor a program's.
read_kernel_memory() {
	local key value lines line

	mapfile -t lines </proc/meminfo
	for line in "${lines[@]}"; do
		key=${line%%:*} value=${line//[^0-9]/}
		case $key in
		MemTotal) kernel_kib=$value ;;
		MemFree | Buffers | Cached | AnonPages | SReclaimable | PageTables)
			kernel_kib=$((kernel_kib - value))
			;;
		esac
	done
}

# run_fio FILE: sets $terse to the first group's results, and $peak_kib.
run_fio() {
	local line='' part output pid

	exec {output}< <(cd "$HERE/jobs" && DEV=$DEV exec fio --minimal "$1.fio")
	pid=$! peak_kib=0
	until read -r -t 1 -u "$output" part; do
		(($? > 128)) || break
		line+=$part
		read_kernel_memory
		((kernel_kib - idle_kib <= peak_kib)) || peak_kib=$((kernel_kib - idle_kib))
	done
	wait "$pid" || die "fio failed on $1: $line$part"
	exec {output}<&-
	IFS=';' read -ra terse <<<"$line$part"
	[[ ${terse[0]} == 3 && ${terse[4]} == 0 ]] || die "fio failed on $1: $line$part"
}

# measure_once JOB FILE: leaves the user's I/O in $kib, $ios and $ms.
measure_once() {
	local before after side=5

	count_io before "${DISKS[@]}"
	run_fio "$2"
	count_io after "${DISKS[@]}"
	# Terse format 3 has 41 fields for reads, and then the same for writes.
	((terse[side])) || side=46
	kib=${terse[side]} ms=${terse[side + 3]} ios=$((kib / 4))

	case $2 in
	sequential-*) record "$1" MiB/s $((kib * 1000)) $((ms * 1024)) ;;
	idle-* | loaded-*) record "$1" 'mean ms' "${terse[side + 34]%.*}" 1000 ;;
	*)
		record "$1" IOPS $((ios * 1000)) "$ms"
		record "$1" 'p99 ms' "${terse[side + 12]#*=}" 1000
		record "$1" 'member reads per I/O' $((after[0] - before[0])) "$ios"
		record "$1" 'member writes per I/O' $((after[2] - before[2])) "$ios"
		;;
	esac
	[[ $2 != loaded-* ]] || return 0
	record "$1" 'longest ms' "${terse[side + 33]}" 1000
	record "$1" 'bytes read per byte' $((after[1] - before[1])) $((kib * 1024))
	record "$1" 'bytes written per byte' $((after[3] - before[3])) $((kib * 1024))
	record "$1" 'peak MiB' "$peak_kib" 1024
}

# rounds FUNCTION JOB [ARGUMENT...]: unless ONLY leaves the job out.
rounds() {
	local round

	[[ $2 =~ $ONLY ]] || return 0
	echo "$subject: $2"
	for ((round = 0; round < ROUNDS; round++)); do
		"$@"
	done
}

# measure JOB FILE
measure() {
	rounds measure_once "$@"
}

# A short burst of writes ends before the map is saved, so this charges it with a checkpoint too.
measure_with_checkpoint() {
	local start end

	measure_once "$@"
	is_ours || return 0
	now_ms start
	tell checkpoint
	now_ms end
	record "$1" 'IOPS with a checkpoint' $((ios * 1000)) $((ms + end - start))
}

# The engine times its own reconstructions, which fio cannot tell from other reads.
measure_reconstruction() {
	local count time

	count=$(counter degraded_reads) time=$(counter degraded_read_ns)
	measure_once "$@"
	count=$(($(counter degraded_reads) - count)) time=$(($(counter degraded_read_ns) - time))
	((!count)) || record "$1" 'ms per reconstruction' $((time / 1000)) $((count * 1000))
}

# measure_under_rebuild JOB FILE
measure_under_rebuild() {
	local before after start end

	now_ms start
	count_io before "$new_disk"
	measure_once "$@"
	count_io after "$new_disk"
	now_ms end
	((after[3] > before[3])) || die "the rebuild stood still"
	is_degraded || die "the rebuild ended too soon: raise SPAN"
	record "$1" 'rebuilt MiB/s' $(((after[3] - before[3]) * 1000)) $(((end - start) * MIB))
}

# watch_rebuild JOB: takes RUNTIME seconds out of a running rebuild.
watch_rebuild() {
	local before after old new start end

	count_io before "${DISKS[@]}"
	count_io old "$new_disk"
	now_ms start
	sleep "$RUNTIME"
	count_io after "${DISKS[@]}"
	count_io new "$new_disk"
	now_ms end
	((new[3] > old[3])) || die "the rebuild stood still"
	is_degraded || die "the rebuild ended too soon: raise SPAN"
	record "$1" MiB/s $(((new[3] - old[3]) * 1000)) $(((end - start) * MIB))
	record "$1" 'bytes read per byte' $((after[1] - before[1])) $((new[3] - old[3]))
}
