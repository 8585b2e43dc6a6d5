# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# vm-disks: 12x64M
# lrcctl's refusals and commands that need the kernel. tests/cli has the rest.
# shellcheck source=tests/cli/expect.bash
. "$TOP/tests/cli/expect.bash"

d=("${DISKS[@]}")

status_holds() {
	{ lrcctl status tank --json || true; } | holds "$1"
}

data_is_whole() {
	dd if=/dev/mapper/tank bs=1M count=4 iflag=direct status=none | cmp data
}

table_has() {
	[[ "$(dmsetup table tank) " == *" $(<"/sys/class/block/${1##*/}/dev") "* ]]
}

eventually() {
	local deadline=$((SECONDS + 30))

	until "$@"; do
		((SECONDS < deadline)) || fail "never true: $*"
		busybox usleep 200000
	done
}

echo "creating"
unload_module
refused 'module is not loaded' lrcctl create tank "${d[@]:0:6}"
load_module
expect 0 'started as /dev/mapper/tank' lrcctl create tank --layout 2,1,2 --size 16M "${d[@]:0:6}"
refused 'exists already' lrcctl create tank "${d[@]:6:4}"
refused "${d[5]}: it is in use" lrcctl create pool --force "${d[@]:5:4}"
refused 'in use' lrcctl wipe --force "${d[0]}"
refused 'in use' lrcctl check "${d[@]:0:6}"
refused 'no array named pool' lrcctl status pool
cmp -n 64K "${d[6]}" /dev/zero
head -c 4M /dev/urandom >data
dd if=data of=/dev/mapper/tank bs=1M oflag=direct conv=fsync status=none
refused 'tank is in use' lrcctl stop tank 7</dev/mapper/tank

echo "status and settings"
expect 0 'healthy, 6 of 6 members online; any 3 may fail' lrcctl status
lrcctl set tank repair_max_rate=1.5G grace_time=1h verify=full "${d[0]}" fault_domain=shelf1
status_holds ".name == \"tank\" and .layout == {k: 2, l: 1, r: 2} and .used_bytes == 4194304 and
	.members[0].path == \"${d[0]}\" and .members[0].fault_domain == \"shelf1\" and
	(.settings | .repair_max_rate == 1610612736 and .grace_time == 3600000 and .verify == \"full\")"
lrcctl offline tank "${d[1]}"
expect 3 "action: ${d[1]} is offline.*'lrcctl online tank ${d[1]}'" lrcctl status tank
expect 3 "lrc_tolerates\{array=\"tank\"\} 2.*path=\"${d[1]}\",state=\"offline\"\} 1" \
	lrcctl status --prometheus
refused 'not a member' lrcctl fail tank "${d[9]}"
lrcctl online tank "${d[1]}"

echo "a refused disk gets back what it held"
mkswap -q "${d[6]}"
head -c 1M "${d[6]}" >before
refused 'swap' lrcctl add tank "${d[6]}"
refused 'is a member of tank already' lrcctl add tank "${d[0]}"
refused 'no absent member' lrcctl rebuild tank --onto "${d[7]}"
modprobe loop
truncate -s 64M image
refused 'named twice' lrcctl add tank "$(losetup -f --show image)" "$(losetup -f --show image)"
losetup --detach-all
lrcctl set tank repair_max_rate=256K
lrcctl replace tank "${d[5]}" "${d[7]}" --background
expect 0 'paused' lrcctl replace tank --pause
lrcctl set tank repair_max_rate=default
refused 'being removed or replaced already' lrcctl replace tank "${d[5]}" "${d[6]}" --force
cmp -n 1M before "${d[6]}"
table_has "${d[6]}" && fail "the refused disk stayed in the table"
lrcctl replace tank --resume
table_has "${d[5]}" && fail "the replaced disk stayed in the table"
refused 'no dm-lrc superblock' lrcctl examine "${d[5]}"

echo "reshaping"
expect 0 'resize tank max' lrcctl add tank --force "${d[6]}"
lrcctl convert tank --layout 3,1,2
lrcctl remove tank "${d[6]}"
lrcctl resize tank 24M
refused 'cannot shrink' lrcctl resize tank 8M
expect 0 '^25165824$' blockdev --getsize64 /dev/mapper/tank
refused 'needs 6 members' lrcctl remove tank "${d[0]}"
expect 0 'mended 0 blocks' lrcctl scrub tank
data_is_whole

echo "the monitor, and a hot spare"
cat >hook <<'END'
#!/bin/sh
echo "$1 $2 $3" >>events
END
chmod +x hook
lrcctl monitor --once tnak 2>&1 | grep 'tnak is not running'
lrcctl monitor --hook ./hook --spare "${d[8]}" --test /dev/mapper/tank &
eventually grep -qs '^test tank' events
lrcctl fail tank "${d[7]}"
eventually grep -q '^healthy tank' events
expect 0 "member-failed tank ${d[7]}.*degraded tank.*spare-taken tank ${d[7]}" cat events
eventually eval "! table_has ${d[7]}"
kill $!

echo "assembling"
members=("${d[@]:0:5}" "${d[8]}")
lrcctl stop /dev/mapper/tank
expect 0 "leaving out ${d[9]}.*degraded, 5 of 6" lrcctl assemble tank "${members[@]:1}" "${d[9]}"
refused 'running already, as tank' lrcctl assemble pool "${members[@]}"
expect 0 "taking back ${d[0]}.*6 of 6" lrcctl assemble --scan
lrcctl stop --all
expect 0 'read-only' lrcctl assemble tank --scan --readonly
refused 'read-only' lrcctl scrub tank
lrcctl stop tank
expect 0 'no problems' lrcctl check "${members[@]}"

echo "an outage, and giving up"
lrcctl assemble tank "${members[@]}"
dmsetup reload tank --table "$(lrcctl table "${members[@]:0:2}")"
dmsetup resume tank
expect 4 'failed, 2 of 6.*assemble --scan' lrcctl status tank
expect 0 '6 of 6' lrcctl assemble tank "${members[@]}"
data_is_whole
lrcctl stop tank
lrcctl assemble tank "${members[@]:1}"
status_holds '.state == "degraded" and [.members[] | select(.state == "missing").path] == [null]'
refused 'blocked.*--onto' lrcctl rebuild tank
lrcctl set tank repair_max_rate=2M
mkdir -p /dev/pts
[[ -e /dev/pts/ptmx ]] || mount -t devpts devpts /dev/pts
expect 0 '\[#* *\].*healthy, 6 of 6' script -qec "lrcctl rebuild tank --onto ${d[9]}" /dev/null
data_is_whole
lrcctl stop tank
expect 1 'gives up on member.*takes no writes' lrcctl assemble tank --force "${members[@]:1:2}"
