# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Members over NVMe/TCP, set up as Documentation/nvme-tcp.md has it. The guest's own kernel plays
# four hosts, each a port on the loopback device with two disks. One is cut off under fio. It
# comes back by itself, and only what it missed is repaired.
# vm-disks: 8x64M
# vm-suite: soak
# vm-kernels: 6.12 newest
# shellcheck source=tests/vm/cases/support/repair-lib.sh
. "$TOP/tests/vm/cases/support/repair-lib.sh"

nvmet=/sys/kernel/config/nvmet prefix=nqn.2014-08.invalid.dm-lrc
hosts=(1 2 3 4) cold=(-o 4M -l 48M) members=()
host_id=$(</proc/sys/kernel/random/uuid)

plug() {
	ln -s "$nvmet/subsystems/$prefix:host$1" "$nvmet/ports/$1/subsystems/"
}

unplug() {
	rm "$nvmet/ports/$1/subsystems/$prefix:host$1"
}

# serve HOST DISK...
serve() {
	local subsystem=$nvmet/subsystems/$prefix:host$1 port=$nvmet/ports/$1 disk id=0

	mkdir "$subsystem" "$port"
	ln -s "$nvmet/hosts/$prefix:head" "$subsystem/allowed_hosts/"
	for disk in "${@:2}"; do
		mkdir "$subsystem/namespaces/$((++id))"
		echo "$disk" >"$subsystem/namespaces/$id/device_path"
		echo 1 >"$subsystem/namespaces/$id/enable"
	done
	echo tcp >"$port/addr_trtype"
	echo ipv4 >"$port/addr_adrfam"
	echo 127.0.0.1 >"$port/addr_traddr"
	echo $((4420 + $1)) >"$port/addr_trsvcid"
	plug "$1"
}

# Sets found to the block devices of HOST, and succeeds once both are there.
find_disks() {
	local name disk

	found=()
	for name in /sys/class/nvme-subsystem/*/subsysnqn; do
		[[ $(<"$name") == "$prefix:host$1" ]] || continue
		for disk in "${name%/*}"/nvme*n[12]; do
			[[ ! -b /dev/${disk##*/} ]] || found+=("/dev/${disk##*/}")
		done
	done
	((${#found[@]} == 2))
}

needs nvme
modprobe -a nvmet-tcp nvme-tcp
mount -t configfs configfs /sys/kernel/config
busybox ip link set lo up
mkdir "$nvmet/hosts/$prefix:head"
for host in "${hosts[@]}"; do
	serve "$host" "${DISKS[@]:2*host-2:2}"
	nvme connect --transport tcp --traddr 127.0.0.1 --trsvcid $((4420 + host)) \
		--nqn "$prefix:host$host" --hostnqn "$prefix:head" --hostid "$host_id" \
		--ctrl-loss-tmo=-1 --reconnect-delay 2 --keep-alive-tmo 5
	eventually find_disks "$host"
	members+=("${found[@]}")
done

create 4,2,2 --fault-domains h1,h1,h2,h2,h3,h3,h4,h4 "${members[@]}"
stamp write "$DEV" "${cold[@]}"
start_fio "$DEV"

unplug 2
eventually report_holds '{member.2.absent_since} && {member.3.absent_since}'
let_fio_run
stamp verify "$DEV" "${cold[@]}" -b 64K -s 320K
expect_report state=degraded member.2.state=offline member.3.state=offline counter.repaired_bytes=0

hold_fio
read_report
missed=$((${REPORT[member.2.stale_bytes]} + ${REPORT[member.3.stale_bytes]}))
held=$((${REPORT[member.2.used_bytes]} + ${REPORT[member.3.used_bytes]}))
plug 2
await_health 3
repaired=$(report counter.repaired_bytes)
expect_that "only what was missed is repaired" \
	"$repaired > 0 && $repaired <= $missed * 3 / 2 && $repaired * 3 < $held"
release_fio
stop_fio
expect_report violations=0

restart "${members[@]:0:5}"
stamp verify "$DEV" "${cold[@]}"
lrcctl stop tank

for host in "${hosts[@]}"; do
	nvme disconnect --nqn "$prefix:host$host"
	unplug "$host"
	subsystem=$nvmet/subsystems/$prefix:host$host
	rm "$subsystem"/allowed_hosts/*
	rmdir "$nvmet/ports/$host" "$subsystem"/namespaces/* "$subsystem"
done
rmdir "$nvmet/hosts/$prefix:head"
lrcctl check "${DISKS[@]:0:5}"
