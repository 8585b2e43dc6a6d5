# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# The jobs. A scene makes one array, and runs those of its jobs that are wanted, in an order in
# which none disturbs the next. Whoever sources this provides SHARED, PLAN, RUN, SCALE and:
#
#   blank_disks hdd|ssd COUNT	sets DISKS to that many blank disks, or calls skip_scene
#   set_stroke MIB		the distance that costs a full seek; 0 is the whole disk
#   load_zfs			makes zpool work, or calls skip_scene

# shellcheck source=tests/bench/array/measure.sh
. "$HERE/measure.sh"
# shellcheck source=tests/bench/array/subjects.sh
. "$HERE/subjects.sh"

# mib COUNT: prints that many MiB in bytes, scaled down.
mib() {
	echo $(($1 * MIB / SCALE))
}

# runtime MILLISECONDS: prints fio's option for that long, scaled down.
runtime() {
	echo "--runtime=$(($1 / SCALE))ms"
}

SPAN=$(mib 2048)
FILE=$(mib 256)
WRITE=(--rw=write --iodepth=32 --end_fsync=1)
READ=(--rw=read --iodepth=32)
EIGHT=(--iodepth=4 --numjobs=8 --size="$FILE" --offset_increment="$FILE")
RANDOM_READS=(--rw=randread --bs=4k --iodepth=256 --size="$SPAN" --time_based)
RANDOM_WRITES=(--rw=randwrite --bs=4k --iodepth=256 --end_fsync=1)
# A second job, which lasts as long as the first.
BESIDE=(--exitall --exit_what=all --name=small --new_group --bs=4k --ioengine=psync --time_based
	--runtime=1h)
NO_LIMIT=1000000

# wants JOB...: whether any of them is to be run.
wants() {
	local job

	for job; do
		[[ " $jobs " != *" $job "* ]] || return 0
	done
	return 1
}

# take_disks hdd|ssd MEMBERS
take_disks() {
	blank_disks "$1" $(($2 + 1))
	members=("${DISKS[@]:0:$2}") blank=${DISKS[$2]} new_disk=${DISKS[$2]} lost=() data_bytes=0
}

new_array() {
	take_disks "${1:-hdd}" 16
	"${kind}_create"
}

# So that no read is served from a cache.
restart() {
	"${kind}_stop"
	"${kind}_start"
}

# fill BYTES [JOB]: writes sequentially until the array holds that much, as JOB if that is wanted.
fill() {
	local range=(--offset="$data_bytes" --size=$(($1 - data_bytes)))

	set_stroke 0
	if wants "${2:-none}"; then
		measure "$2" MiB/s "${WRITE[@]}" "${range[@]}"
	else
		run_fio "${WRITE[@]}" "${range[@]}"
	fi
	data_bytes=$1
}

# read_job JOB STROKE UNIT FIO_OPTION...
read_job() {
	wants "$1" || return 0
	restart
	set_stroke "$2"
	measure "$1" "${@:3}"
}

lose_member() {
	lost+=("${members[3]}")
	"${kind}_fail" "${members[3]}"
	members=("${members[@]:0:3}" "${members[@]:4}")
}

# rebuild_job JOB
rebuild_job() {
	wants "$1" || return 0
	set_stroke 0
	measure_background "$1" written "$new_disk" $NO_LIMIT "${kind}_rebuild"
}

# The engine times its own reconstructions, which fio cannot tell from other reads.
reconstruct_job() {
	local count time

	wants reconstruct || return 0
	restart
	set_stroke 256
	count_io io_before "${DISKS[@]}"
	count=$(lrc_counter degraded_reads) time=$(lrc_counter degraded_read_ns)
	run_fio "${RANDOM_READS[@]}" --iodepth=64 "$(runtime 5000)"
	count=$(($(lrc_counter degraded_reads) - count))
	time=$(($(lrc_counter degraded_read_ns) - time))
	record reconstruct ms $((time / 1000)) $((count * 1000))
	record_member_io reconstruct "$bytes"
}

scene_stream() {
	new_array
	fill "$SPAN" write
	read_job read 0 MiB/s "${READ[@]}" --size="$SPAN"
	read_job read-depth-2 0 MiB/s --rw=read --iodepth=2 --size="$(mib 1024)"
	read_job read-8 256 MiB/s --rw=read "${EIGHT[@]}"
	read_job read-random 256 MiB/s --rw=randread --iodepth=32 --size="$SPAN" \
		--io_size="$(mib 512)"
	! wants scrub rebuild || fill "$(mib 2304)"
	if wants scrub; then
		restart
		measure_background scrub read "${DISKS[*]}" $NO_LIMIT "${kind}_scrub"
	fi
	wants read-degraded read-4k-degraded reconstruct rebuild || return 0
	lose_member
	read_job read-degraded 0 MiB/s "${READ[@]}" --size="$SPAN"
	read_job read-4k-degraded 256 IOPS "${RANDOM_READS[@]}" "$(runtime 5000)"
	reconstruct_job
	! wants rebuild || restart
	rebuild_job rebuild
}

scene_writers() {
	new_array
	if wants write-8; then
		measure write-8 MiB/s "${WRITE[@]}" "${EIGHT[@]}"
	else
		run_fio "${WRITE[@]}" "${EIGHT[@]}"
	fi
	read_job read-one-of-8 0 MiB/s "${READ[@]}" --offset=$((3 * FILE)) --size="$FILE"
	set_stroke 256
	if wants write-4k; then
		restart
		measure write-4k IOPS "${RANDOM_WRITES[@]}" --size="$SPAN" --io_size="$(mib 64)"
	fi
	if wants write-sync; then
		restart
		measure write-sync IOPS --rw=randwrite --bs=4k --fdatasync=1 --ioengine=psync \
			--size="$SPAN" --time_based "$(runtime 2000)"
	fi
}

scene_overwritten() {
	new_array
	fill "$(mib 1024)"
	run_fio "${RANDOM_WRITES[@]}" --size="$data_bytes" --io_size="$(mib 96)"
	read_job read-overwritten 0 MiB/s "${READ[@]}" --size="$data_bytes"
	wants read-defragged || return 0
	lrcctl defrag $NAME >/dev/null || die "lrcctl defrag failed"
	read_job read-defragged 0 MiB/s "${READ[@]}" --size="$data_bytes"
}

scene_large() {
	new_array
	fill "$(mib 32768)" large-write
	read_job large-read 0 MiB/s "${READ[@]}" --size="$data_bytes"
	wants large-rebuild || return 0
	lose_member
	restart
	rebuild_job large-rebuild
}

# The members are small, since all of the array must be written twice.
scene_full() {
	local member_bytes

	member_bytes=$(mib 512)
	take_disks hdd 16
	slice_disks $((member_bytes > 80 * MIB ? member_bytes : 80 * MIB))
	"${kind}_create"
	fill $(($(blockdev --getsize64 "$DEV") / MIB * MIB)) full-fill
	! wants full-overwrite || measure full-overwrite MiB/s "${WRITE[@]}" --size="$data_bytes"
}

# It asks the target itself, because lrcctl looks too seldom to time the end.
scene_convert() {
	local start

	new_array
	fill "$SPAN"
	restart
	count_io io_before "${DISKS[@]}"
	start=${EPOCHREALTIME/./}
	dmsetup message $NAME 0 convert 12,0,4
	until [[ $(dmsetup message $NAME 0 report) == *job.convert.state=idle* ]]; do
		pause 0.05
	done
	record_rate convert MiB/s "$SPAN" $((${EPOCHREALTIME/./} - start))
	record_member_io convert "$SPAN"
}

# The small I/O goes to the first 512 MiB, and the streams come after that.
scene_mixed() {
	local small stream

	new_array
	fill "$(mib 512)"
	small=("${BESIDE[@]}" --size="$data_bytes")
	stream=(--offset="$data_bytes" --size="$SPAN")
	if wants write-beside-fsync; then
		measure write-beside-fsync MiB/s "${WRITE[@]}" "${stream[@]}" "${small[@]}" \
			--rw=randwrite --fsync=1 --rate_iops=10
	fi
	small+=(--rw=randread --thinktime=5ms)
	if wants write-beside-reads; then
		restart
		set_stroke 256
		measure write-beside-reads MiB/s "${WRITE[@]}" "${stream[@]}" "${small[@]}"
	elif ! wants write-beside-fsync; then
		fill $((data_bytes + SPAN))
	fi
	read_job read-beside-reads 256 MiB/s "${READ[@]}" "${stream[@]}" "${small[@]}"
}

repair_into_free_space() {
	lose_member
	lrcctl rebuild $NAME >/dev/null
}

# A member holds only a part of the regions here, so there is more data than for other rebuilds.
scene_spare_room() {
	take_disks hdd 24
	lrc_create --spare 1
	fill "$(mib 8192)"
	restart
	measure_background repair-24 written "${DISKS[*]}" $NO_LIMIT repair_into_free_space
}

# rebuild_under_load JOB MEMBERS_LOST STROKE SECONDS FIO_OPTION...: the users' share is of what the
# same load gets from the degraded array with no rebuild. It is watched for SECONDS at most.
rebuild_under_load() {
	local alone load stat reads array

	fill "$(mib 2304)"
	while ((${#lost[@]} < $2)); do
		lose_member
	done
	restart
	set_stroke "$3"
	run_fio "${@:5}" "$(runtime $(($4 * 300)))"
	alone=$((bytes * 1000 / microseconds))
	restart
	array=$(sysfs_of "$DEV")
	read -r reads _ <"$array/stat"
	"${FIO[@]}" --filename="$DEV" --name=load "${@:5}" --runtime=1h &>/dev/null &
	load=$!
	until read -r stat _ <"$array/stat" && ((stat > reads + 64)); do
		kill -0 $load || die "the load ended"
		pause 0.01
	done
	measure_background "$1" written "$new_disk" $((($4 + SCALE - 1) / SCALE)) \
		"${kind}_rebuild"
	kill $load || die "the load ended"
	wait $load || true
	record "$1" "users' share" $((bytes * 1000 / microseconds)) $alone
}

scene_under_random() {
	new_array
	rebuild_under_load rebuild-under-random 1 256 10 "${RANDOM_READS[@]}"
}

scene_under_stream() {
	new_array
	rebuild_under_load rebuild-under-stream 1 0 3 "${READ[@]}" --size="$SPAN" --time_based
}

scene_critical() {
	new_array
	rebuild_under_load rebuild-critical "$redundancy" 256 10 "${RANDOM_READS[@]}"
}

# through_file_system TYPE MKFS_ARGUMENT...: one file, through the page cache.
through_file_system() {
	local file=$MOUNT_POINT/file buffered=(--direct=0 --ioengine=psync --size="$SPAN")
	local write=("${buffered[@]}" --rw=write --fallocate=none --end_fsync=1)

	"mkfs.$1" -q "${@:2}"
	mkdir -p "$MOUNT_POINT"
	mount "$DEV" "$MOUNT_POINT"
	if wants "$1-write"; then
		DEV=$file measure "$1-write" MiB/s "${write[@]}"
	else
		DEV=$file run_fio "${write[@]}"
	fi
	wants "$1-read" || return 0
	umount "$MOUNT_POINT"
	restart
	mount "$DEV" "$MOUNT_POINT"
	DEV=$file measure "$1-read" MiB/s "${buffered[@]}" --rw=read
}

# The file systems are small and have small logs, because mkfs writes all of those.
scene_xfs() {
	new_array
	through_file_system xfs -f -K -d size=64g -l size=64m "$DEV"
}

scene_ext4() {
	new_array
	through_file_system ext4 -F -T largefile4 -J size=64 -E nodiscard,lazy_itable_init=0 \
		"$DEV" 64g
}

scene_ssd() {
	new_array ssd
	fill "$SPAN" ssd-write
	read_job ssd-read 0 MiB/s "${READ[@]}" --size="$SPAN"
	read_job ssd-read-128k 0 MiB/s "${READ[@]}" --bs=128k --size="$SPAN"
	read_job ssd-read-4k 0 IOPS --rw=randread --bs=4k --iodepth=256 --size="$SPAN" \
		--io_size="$(mib 512)"
}

# close_jobs failed|skipped REASON: says so of the scene's jobs that have no result from this run.
close_jobs() {
	local job

	for job in $jobs; do
		grep -qs "^$job"$'\t'"$subject"$'\t'".*"$'\t'"$RUN\$" "$SHARED/samples.tsv" ||
			record_text "$job" "$1" "$2"
	done
}

skip_scene() {
	close_jobs skipped "$*"
	exit 0
}

die() {
	echo "$subject: $scene: $*" >&2
	close_jobs failed "${*//[$'\t\n']/ }"
	exit 1
}

run_scene() {
	# What the scene left running would keep its array busy.
	trap 'for pid in $(jobs -p); do kill "$pid" && wait "$pid" || true; done 2>/dev/null' EXIT
	kind=${subject/#dm-lrc*/lrc}
	[[ $kind != draid ]] || load_zfs
	"scene_$scene"
}

# Each line of PLAN is a subject, a scene and its jobs. A scene that fails does not end the run.
run_plan() {
	local line

	for line in "${PLAN[@]}"; do
		read -r subject scene jobs <<<"$line"
		# In the background, because errexit does not hold to the left of "||".
		run_scene &
		wait $! || close_jobs failed "a command failed: see the output"
		remove_array
	done
}
