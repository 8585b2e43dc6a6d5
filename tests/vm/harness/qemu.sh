# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Starts, drives and stops the one QEMU of tests/vm/run. The guest's first serial port is its
# console; the second carries one-line messages to and from guest-main.

BOOT_SECONDS=300
KVM_PROBE_SECONDS=15
# Address randomisation would make TCG translate each program anew at each start.
KERNEL_ARGUMENTS="console=ttyS0 loglevel=5 panic=-1 oops=panic nokaslr norandmaps mitigations=off"
KERNEL_ARGUMENTS+=" audit=0 cryptomgr.notests no_timer_check sysrq_always_enabled"
# See divide_timer() in tests/vm/drives/main.c. Until that has run, timers fire early, and a clock
# that leaps over idle time would look like a stalled CPU.
COUNTED_ARGUMENTS="tsc_early_khz=8000000 nohz=off nosoftlockup rcupdate.rcu_cpu_stall_suppress=1"
vm_pid=

# Each open() over 9p takes several round trips, even of a cached file. So the guest keeps the
# programs that tests start most often, and their libraries, in RAM.
HOT_PROGRAMS=(bash busybox cat cmp dd dmsetup grep head jq kmod mkdir mount rm sed sleep umount)

# Prints each path, and each symbolic link on the way from it to a real file.
vm_follow_links() {
	local path target

	while read -r path; do
		while path=$(realpath "${path%/*}/")/${path##*/} && target=$(readlink "$path"); do
			echo "$path"
			[[ $target == /* ]] && path=$target || path=${path%/*}/$target
		done
		echo "$path"
	done
}

vm_pack_hot_files() {
	local programs

	mapfile -t programs < <(type -P "${HOT_PROGRAMS[@]}")
	{
		printf '%s\n' "${programs[@]}" /etc/ld.so.cache
		ldd "${programs[@]}" "$vm_dir"/bin/* 2>/dev/null |
			sed -n 's|^\t[^/]*\(/.*\) (0x.*|\1|p' || true
	} | sort -u | vm_follow_links >"$vm_dir/hot-list"
	find /bin /sbin /lib /lib64 -maxdepth 0 -type l >>"$vm_dir/hot-list"
	sed 's|^/*||' "$vm_dir/hot-list" | sort -u | tar -C / --no-recursion -cf "$1" -T -
}

vm_build_initramfs() {
	local root=$vm_dir/initramfs release path name

	release=$(<"$vm_kernel/release")
	mkdir -p "$root"/{bin,modules} "$vm_dir/lib/modules"
	ln -s "$vm_kernel/modules" "$vm_dir/lib/modules/$release"
	cp "$(command -v busybox)" "$root/bin/busybox"
	cp "$TOP/tests/vm/harness/init" "$root/init"
	vm_pack_hot_files "$vm_dir/hot.tar"
	realpath "$vm_dir/hot.tar" >"$root/hot-files"
	: >"$root/modules/order"
	while read -r path; do
		name=${path##*/}
		name=${name%%.*}.ko
		case $path in
		*.xz) xz -dc "$path" ;;
		*.zst) zstd -qdc "$path" ;;
		*) cat "$path" ;;
		esac >"$root/modules/$name"
		echo "$name" >>"$root/modules/order"
	done < <(modprobe -C /dev/null -d "$vm_dir" -S "$release" --show-depends -a \
		virtio_pci virtio_blk 9pnet_virtio 9p overlay |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
	(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$vm_dir/initrd"
}

# /dev/kvm can exist and yet hang its guests, as under some nested hypervisors. So boot one.
vm_probe_accelerator() {
	local answer

	answer=$CACHE/accelerator-$(uname -r)
	if [[ ! -r /dev/kvm || ! -w /dev/kvm ]]; then
		echo tcg
		return
	fi
	if [[ ! -s $answer ]]; then
		timeout --foreground -s KILL $KVM_PROBE_SECONDS "${vm_qemu[@]}" -accel kvm \
			-cpu host -smp 2 -m 1024 -serial "file:$vm_dir/probe" \
			-append "$KERNEL_ARGUMENTS lrc_probe=yes" &>/dev/null || true
		if grep -qs 'the guest runs' "$vm_dir/probe"; then
			echo kvm
		else
			note "no guest boots under KVM; emulating. To probe again, remove $answer"
			echo tcg
		fi >"$answer"
	fi
	cat "$answer"
}

# vm_prepare KERNEL_DIR WORK_DIR SHARED_DIR DISK_COUNT
vm_prepare() {
	vm_kernel=$1 vm_dir=$2 vm_shared=$3 vm_disks=$4
	vm_qemu=(qemu-system-x86_64 -nodefaults -display none -nic none -no-reboot
		-kernel "$vm_kernel/vmlinuz" -initrd "$vm_dir/initrd")
	# Under KASAN and kmemleak, interpreting the ACPI tables takes minutes. Without them the
	# guest finds its CPUs in the MP table, which lists one for each socket.
	[[ $vm_kernel != */debug ]] || vm_qemu+=(-machine acpi=off)
	vm_build_initramfs
	vm_accelerator=${LRC_ACCEL:-$(vm_probe_accelerator)}
	vm_blank_disks
}

vm_blank_disks() {
	local i disk size

	for ((i = 0; i < vm_disks; i++)); do
		disk=$vm_dir/disk$i
		size=$(stat -c %s "$disk" 2>/dev/null) || size=1M
		: >"$disk"
		truncate -s "$size" "$disk"
	done
}

# vm_start MEMORY DISK_OPTIONS real|counted
vm_start() {
	local i slot arguments append=$KERNEL_ARGUMENTS share=security_model=none,multidevs=remap
	local dir=${vm_dir//,/,,} cpus=${LRC_VM_CPUS:-2} accelerator=$vm_accelerator

	vm_attached=$vm_disks
	if [[ $3 == counted ]]; then
		# The guest's speed is then in instructions, so it keeps those that save many.
		arguments=(-accel tcg -icount "shift=0,sleep=off" -cpu "max,la57=off")
		append+=" tsc=reliable $COUNTED_ARGUMENTS"
		cpus=1 accelerator=counted vm_attached=0
	elif [[ $accelerator == kvm ]]; then
		arguments=(-accel kvm -cpu host)
	else
		# Emulated, these features and the CRC32 instruction are slower than their absence.
		arguments=(-accel "tcg,thread=multi" -cpu "max,la57=off,erms=off")
		append+=" module_blacklist=crc32c_intel tsc=reliable"
	fi
	arguments+=(-smp "$cpus,sockets=$cpus")
	append+=" ACCEL=$accelerator"
	for ((i = 0; i < vm_attached; i++)); do
		printf -v slot 'addr=%x.%d,multifunction=on' $((8 + i / 8)) $((i % 8))
		arguments+=(
			-drive "if=none,id=disk$i,file=$dir/disk$i,format=raw,cache=unsafe,discard=on"
			-device "virtio-blk-pci,drive=disk$i,serial=disk$i,num-queues=1,$slot${2:+,$2}")
	done

	rm -f "$vm_dir"/{control,monitor}.{in,out}
	mkfifo "$vm_dir"/{control,monitor}.{in,out}
	exec 3<>"$vm_dir/control.in" 4<>"$vm_dir/control.out"
	exec 5<>"$vm_dir/monitor.in" 6<>"$vm_dir/monitor.out"
	# QEMU must not outlive this script, however that ends.
	setpriv --pdeathsig KILL "${vm_qemu[@]}" "${arguments[@]}" -m "$1" -append "$append" \
		-chardev "file,id=console,path=$dir/console,append=on" -serial chardev:console \
		-chardev "pipe,id=control,path=$dir/control" -serial chardev:control \
		-chardev "pipe,id=monitor,path=$dir/monitor" -mon monitor \
		-virtfs "local,path=/,mount_tag=host,readonly=on,$share" \
		-virtfs "local,path=$dir/share,mount_tag=harness,$share" \
		-virtfs "local,path=${vm_shared//,/,,},mount_tag=shared,$share" \
		</dev/null &>>"$vm_dir/console" &
	vm_pid=$!
	[[ $(vm_receive $BOOT_SECONDS) == ready ]]
}

vm_is_running() {
	[[ $vm_pid ]] && kill -0 "$vm_pid" 2>/dev/null
}

# vm_ensure_running MEMORY DISK_OPTIONS CLOCK
vm_ensure_running() {
	if vm_is_running && [[ $vm_shape == "$*" ]]; then
		return
	fi
	vm_stop
	vm_shape=$*
	vm_start "$@"
}

# The guest gets no warning. The disks keep every write that QEMU has carried out.
vm_stop() {
	[[ $vm_pid ]] || return 0
	{ kill -KILL "$vm_pid" && wait "$vm_pid"; } 2>/dev/null || true
	vm_pid=
}

# vm_read DESCRIPTOR SECONDS: prints the next line. Fails if time runs out or the VM dies.
vm_read() {
	local line='' part deadline=$((SECONDS + $2))

	until IFS= read -r -t 0.5 -u "$1" part; do
		line+=$part
		vm_is_running && ((SECONDS < deadline)) || return 1
	done
	line+=$part
	echo "${line%$'\r'}"
}

vm_send() {
	echo "$1" >&3
}

vm_receive() {
	vm_read 4 "$1"
}

# Runs the monitor commands on standard input. Their echo is large, and must be read meanwhile.
vm_monitor() {
	local commands

	commands=$(cat)
	printf '%s\ninfo status\n' "$commands" >&5
	timeout 60 sed -n '/rror/w /dev/stderr
		/VM status/q' <&6
}

# vm_configure_disks IOPS BYTES_PER_SECOND SIZE...
vm_configure_disks() {
	local i sizes=("${@:3}")

	for ((i = 0; i < vm_attached; i++)); do
		echo "block_set_io_throttle disk$i $2 0 0 $1 0 0"
		echo "block_resize disk$i ${sizes[i]:-1048576}B"
	done | vm_monitor
}

# Puts the state of memory, tasks and work queues on the console. The keyboard works even when no
# process can run. All tasks are listed, because one in an idle wait does not count as blocked.
vm_dump_tasks() {
	local key size deadline=$((SECONDS + 60))

	for key in m t; do
		echo "sendkey alt-sysrq-$key" | vm_monitor
		size=
		while [[ $size != "$(stat -c %s "$vm_dir/console")" ]] && ((SECONDS < deadline)); do
			size=$(stat -c %s "$vm_dir/console")
			sleep 2
		done
	done
}

# The kernel patches its code by way of a breakpoint. If another emulated CPU translates that code
# just then, QEMU may keep the breakpoint. The sign is a trap after a byte that is not one (cc).
vm_ran_stale_code() {
	[[ $vm_accelerator == tcg ]] && awk -v trouble="$1" '
		!first && $0 ~ trouble { first = $0 }
		first && / Code: / { stale = first ~ /int3: 0000/ && /</ && !/cc </; exit }
		END { exit !stale }' "$vm_dir/console"
}
