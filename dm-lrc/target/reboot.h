/* SPDX-License-Identifier: GPL-2.0-only */
/* Quiescing the arrays before a reboot, halt, power-off or kexec. */
#ifndef LRC_TARGET_REBOOT_H
#define LRC_TARGET_REBOOT_H

int lrc_reboot_init(void);
void lrc_reboot_exit(void);

#endif
