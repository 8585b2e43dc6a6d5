# SPDX-License-Identifier: GPL-2.0-only

lrc-top := $(abspath $(src))
include $(lrc-top)/scripts/simd.mk

lrc-simd-$(CONFIG_X86_64) := $(LRC_SIMD_x86_64)
lrc-simd-$(CONFIG_ARM64) := $(LRC_SIMD_aarch64)
lrc-simd-all := $(patsubst %,dm-lrc/code/%.o,$(LRC_SIMD_x86_64) $(LRC_SIMD_aarch64))
lrc-sources := $(sort $(wildcard $(lrc-top)/dm-lrc/*.c $(lrc-top)/dm-lrc/*/*.c \
	$(lrc-top)/dm-lrc/space/placement/*.c))

obj-m := dm-lrc.o
dm-lrc-y := $(filter-out $(lrc-simd-all),$(lrc-sources:$(lrc-top)/%.c=%.o))
dm-lrc-y += $(lrc-simd-y:%=dm-lrc/code/%.o)

ccflags-y := -I$(lrc-top)/dm-lrc -include $(obj)/probes.h
ccflags-y += '-Dpr_fmt(format)="device-mapper: lrc: " format'

# The kernel is built without vector registers. Only the SIMD files may use them.
lrc-no-vectors := -mno-sse -mno-sse2 -mno-avx -mgeneral-regs-only
$(foreach file,$(lrc-simd-y), \
	$(eval CFLAGS_dm-lrc/code/$(file).o += $(LRC_CFLAGS_$(file))) \
	$(eval CFLAGS_REMOVE_dm-lrc/code/$(file).o += $(lrc-no-vectors)))

# KASAN would move its 64-byte vectors to the stack, and make the frame too large.
KASAN_SANITIZE_dm-lrc/code/simd_gfni_avx512.o := n

# Stable kernels backport API changes, so version numbers say little. Instead, each
# dm-lrc/target/probes/NAME.c that compiles defines LRC_HAVE_NAME, in capitals. NAME.probe.log
# in the build directory says why one did not.
lrc-probes := $(basename $(notdir $(wildcard $(lrc-top)/dm-lrc/target/probes/*.c)))
lrc-probe-flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) \
	-DMODULE -DKBUILD_MODNAME='"probe"' -DKBUILD_BASENAME='"probe"' -fsyntax-only \
	-Werror=implicit-function-declaration -Werror=incompatible-pointer-types \
	-Werror=int-conversion -Wno-missing-prototypes -Wno-missing-declarations -Wno-unused

quiet_cmd_lrc_probe = PROBE   $*
      cmd_lrc_probe = if $(CC) $(lrc-probe-flags) $< 2>$@.log; then \
	echo "$(pound)define LRC_HAVE_$$(echo $* | tr a-z- A-Z_) 1"; fi >$@

$(obj)/%.probe: $(lrc-top)/dm-lrc/target/probes/%.c $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,lrc_probe)

filechk_lrc_probes = cat /dev/null $(filter %.probe,$^)
$(obj)/probes.h: $(lrc-probes:%=$(obj)/%.probe) FORCE
	$(call filechk,lrc_probes)

$(addprefix $(obj)/,$(dm-lrc-y)): $(obj)/probes.h
targets += $(lrc-probes:%=%.probe)
clean-files += probes.h *.probe.log
