# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The guest serves some of its disks to itself, over its loopback device.

# serve_over_nvme DISK...: they appear as /dev/nvme0n1 and so on.
serve_over_nvme() {
	local top=/sys/kernel/config/nvmet name=nqn.2014-08.invalid.dm-lrc:test disk id=0
	local subsystem=$top/subsystems/$name port=$top/ports/1

	modprobe -a nvmet-tcp nvme-tcp
	mkdir "$subsystem" "$port"
	echo 1 >"$subsystem/attr_allow_any_host"
	for disk; do
		mkdir "$subsystem/namespaces/$((++id))"
		echo "$disk" >"$subsystem/namespaces/$id/device_path"
		echo 1 >"$subsystem/namespaces/$id/enable"
	done
	echo tcp >"$port/addr_trtype"
	echo ipv4 >"$port/addr_adrfam"
	echo 127.0.0.1 >"$port/addr_traddr"
	echo 4420 >"$port/addr_trsvcid"
	ln -s "$subsystem" "$port/subsystems/"
	echo "transport=tcp,traddr=127.0.0.1,trsvcid=4420,nqn=$name" >/dev/nvme-fabrics
}

# serve_over_iscsi DISK: it appears as /dev/sda, by way of the distribution's own units.
serve_over_iscsi() {
	local top=/sys/kernel/config/target name=iqn.2014-08.invalid.dm-lrc:test
	local store=$top/core/iblock_0/disk group=$top/iscsi/$name/tpgt_1
	local node=(iscsiadm --mode node --targetname "$name" --portal 127.0.0.1)

	modprobe -a target_core_iblock iscsi_target_mod
	mkdir -p "$store" "$group/lun/lun_0" "$group/np/127.0.0.1:3260"
	echo "udev_path=$1" >"$store/control"
	echo 1 >"$store/enable"
	ln -s "$store" "$group/lun/lun_0/disk"
	echo 0 >"$group/attrib/authentication"
	echo 0 >"$group/attrib/demo_mode_write_protect"
	echo 1 >"$group/attrib/generate_node_acls"
	echo 1 >"$group/enable"

	systemctl start iscsid.service
	"${node[@]}" --op new
	"${node[@]}" --op update --name node.startup --value automatic
	systemctl start open-iscsi.service
}
