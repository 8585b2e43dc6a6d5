# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# The jobs. Whoever sources this provides DISKS, SHARED, LOAD_FILE, the settings that `run --help`
# lists, and a function `throttle on|off`. Arrays are made and filled with the throttle off.

# shellcheck source=tests/bench/array/subjects.sh
. "$HERE/subjects.sh"
# shellcheck source=tests/bench/array/measure.sh
. "$HERE/measure.sh"

# On less than this, md's stripe cache would flatter it.
WIDE_SPAN=$((12 << 30))
export OFFSET SIZE RUNTIME

wants() {
	local group

	for group; do
		[[ " $SELECTED " != *" $group "* ]] || return 0
	done
	return 1
}

# aim OFFSET SIZE: the range for the next jobs, cut down to what the array has.
aim() {
	OFFSET=$1 SIZE=$2
	((OFFSET + SIZE <= array_bytes)) || OFFSET=0
	((SIZE <= array_bytes)) || SIZE=$array_bytes
}

# Emulated disks take as long over blank sectors as over written ones, and only we skip them.
needs_fill() {
	is_ours || [[ $FILL_PEERS ]]
}

aim_at_data() {
	if needs_fill; then
		aim 0 "$SPAN"
	else
		aim 0 $WIDE_SPAN
	fi
}

# In the VM, its speed shows how near the emulated CPU is to being the limit.
fill() {
	run_fio fill
	record 'fill, with no throttle' MiB/s $((terse[46] * 1000)) $((terse[49] * 1024))
	! is_ours || tell checkpoint
}

# set_up MEMBERS: takes that many disks, and one more as $blank.
set_up() {
	throttle off
	members=("${DISKS[@]:0:$1}") new_disk=${DISKS[$1]} blank=${DISKS[$1]}
	read_kernel_memory
	idle_kib=$kernel_kib
}

make_array() {
	create_array "$@"
	array_bytes=$(blockdev --getsize64 "$DEV")
	array_bytes=$((array_bytes / MIB * MIB))
}

tear_down() {
	throttle off
	remove_array
}

group_read() {
	measure 'sequential read' sequential-read
	measure 'random read' random-read
}

group_late() {
	measure 'shallow read' shallow-read
	modprobe dm-delay
	retarget "$late_member" delay "${DISKS[5]}" 0 200
	measure 'shallow read, one member late' shallow-read
	retarget "$late_member" linear "${DISKS[5]}" 0
}

# paper_jobs STATE FUNCTION
paper_jobs() {
	BLOCK=4k PAUSE=4ms rounds "$2" "4 KiB read, idle, $1" idle-read
	BLOCK=4k rounds "$2" "4 KiB read, loaded, $1" loaded-read
	BLOCK=4M PAUSE=200ms measure "4 MiB read, idle, $1" idle-read
	BLOCK=4M measure "4 MiB read, loaded, $1" loaded-read
}

group_write() {
	aim "$SPAN" $WIDE_SPAN
	measure 'sequential write' sequential-write
	rounds measure_with_checkpoint 'random write' random-write
	WRITERS=1 measure 'write + fdatasync, 1 writer' sync-write
	WRITERS=16 measure 'write + fdatasync, 16 writers' sync-write
	aim_at_data
}

# A page of the map takes 4 KiB for 336 blocks.
group_map() {
	tell set map_cache $((SIZE / 336 / 10))
	measure 'random read, small map cache' random-read
	rounds measure_with_checkpoint 'random overwrite, small map cache' random-write
	tell set map_cache 0
	rounds measure_with_checkpoint 'random overwrite' random-write
}

with_one_failed() {
	fail_member "${members[3]}"
	if wants degraded; then
		measure 'sequential read, one failed' sequential-read
	fi
	if wants degraded busy; then
		measure 'random read, one failed' random-read
	fi
	if is_ours && wants paper; then
		paper_jobs 'one failed' measure_reconstruction
	fi
	wants busy rebuild || return 0
	start_rebuild
	! wants busy || rounds measure_under_rebuild 'random read, rebuilding' random-read
	! wants rebuild || rounds watch_rebuild rebuild
}

on_16_members() {
	set_up 16
	if wants late; then
		slice 0 "${members[5]}"
		late_member=${slices[0]} members[5]=${slices[0]}
	fi
	make_array
	aim_at_data
	if needs_fill && wants read late paper degraded busy rebuild; then
		fill
	fi
	throttle on
	! wants read || group_read
	! wants late || group_late
	if is_ours && wants paper; then
		paper_jobs healthy measure_once
	fi
	if [[ $subject != dm-stripe ]] && wants degraded paper busy rebuild; then
		with_one_failed
	fi
	tear_down
}

# From the failure until the status says healthy, so starting and the last checkpoint count.
repair_into_spare_room() {
	local before after start end bytes

	set_up 24
	make_array --spare 1 --slot-size "$SMALL_SLOT"
	aim_at_data
	fill
	throttle on
	count_io before "${DISKS[@]}"
	now_ms start
	tell fail "$(<"/sys/class/block/${members[3]##*/}/dev")"
	while is_degraded; do
		sleep 0.1
	done
	now_ms end
	count_io after "${DISKS[@]}"
	bytes=$(counter repaired_bytes)
	record "$1" MiB/s $((bytes * 1000)) $(((end - start) * MIB))
	record "$1" 'bytes read per byte' $((after[1] - before[1])) "$bytes"
	record "$1" 'MiB rebuilt' "$bytes" $MIB
	tear_down
}

group_spare() {
	if is_ours; then
		rounds repair_into_spare_room 'repair on 24 members'
		return
	fi
	set_up 24
	make_array
	throttle on
	fail_member "${members[3]}"
	start_rebuild
	# md reads its stripe cache full before it writes at a steady rate.
	sleep 10
	rounds watch_rebuild 'repair on 24 members'
	tear_down
}

# nearly_full PERCENT AGE_PERCENT
nearly_full() {
	[[ "random write, $1% full" =~ $ONLY ]] || return 0
	set_up 16
	slice "$FULL_MEMBER" "${members[@]}"
	members=("${slices[@]}")
	make_array
	aim 0 $((array_bytes * $1 / 100 / MIB * MIB))
	fill
	AGE=$((SIZE * $2 / 100)) run_fio age
	throttle on
	measure "random write, $1% full" random-write
	(($1 == 100)) || measure 'sequential read after random writes' sequential-read
	tear_down
}

on_fresh_array() {
	set_up 16
	make_array
	aim_at_data
	[[ $1 != group_map ]] || fill
	throttle on
	"$1"
	tear_down
}

# SPAN fills only a few regions of the usual size, so chance decides which members share a local
# group. With small slots, it fills as many as a far larger span would.
group_wide() {
	set_up 16
	make_array --slot-size "$SMALL_SLOT"
	aim_at_data
	fill
	throttle on
	fail_member "${members[3]}"
	measure 'random read, one failed, small slots' random-read
	start_rebuild
	rounds watch_rebuild 'rebuild, small slots'
	tear_down
}

run_groups() {
	for subject in $SUBJECTS; do
		if wants read late degraded busy rebuild || { is_ours && wants paper; }; then
			on_16_members
		fi
		! wants write || on_fresh_array group_write
		if [[ $subject == dm-lrc || $subject == md ]] && wants spare; then
			group_spare
		fi
		[[ $subject == dm-lrc ]] || continue
		! wants wide || group_wide
		! wants map || on_fresh_array group_map
		! wants full || nearly_full 80 100
		! wants full || nearly_full 100 20
	done
}
