// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>

#include "code/code.h"
#include "target/disk.h"
#include "target/engine.h"
#include "target/reboot.h"
#include "target/target.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static char *simd = "auto";
module_param(simd, charp, 0444);
MODULE_PARM_DESC(simd,
		 "Instruction set: auto, avx512-gfni, avx2-gfni, avx2, ssse3, neon or portable");

static int __init select_simd(void)
{
	int error = lrc_simd_select(simd);

	if (!error)
		pr_info("coding with %s\n", lrc_simd_name());
	else if (error == -EINVAL)
		pr_err("simd=%s is unknown: modinfo lists the choices\n", simd);
	else if (error == -ENODEV)
		pr_err("simd=%s is not available on this CPU\n", simd);
	else
		pr_err("even the portable code failed its self-test: suspect the CPU or RAM\n");
	return error;
}

static int __init dm_lrc_init(void)
{
	int error = select_simd();

	if (error)
		return error;
	error = lrc_disks_init();
	if (error)
		return error;
	error = lrc_engines_init();
	if (error)
		goto exit_disks;
	error = lrc_reboot_init();
	if (error)
		goto exit_engines;
	error = dm_register_target(&lrc_target_type);
	if (error)
		goto exit_reboot;
	return 0;

exit_reboot:
	lrc_reboot_exit();
exit_engines:
	lrc_engines_exit();
exit_disks:
	lrc_disks_exit();
	return error;
}

static void __exit dm_lrc_exit(void)
{
	dm_unregister_target(&lrc_target_type);
	lrc_reboot_exit();
	lrc_engines_exit();
	lrc_disks_exit();
}

module_init(dm_lrc_init);
module_exit(dm_lrc_exit);

MODULE_DESCRIPTION(DM_NAME " log-structured target with Local Reconstruction Codes");
MODULE_LICENSE("GPL");
