# SPDX-License-Identifier: GPL-2.0-only
filename=${DEV}
offset=${OFFSET}
size=${SIZE}
runtime=${RUNTIME}
time_based
direct=1
thread
ioengine=libaio
norandommap
randrepeat=0
group_reporting
disk_util=0
percentile_list=99
