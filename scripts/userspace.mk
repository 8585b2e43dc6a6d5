# SPDX-License-Identifier: GPL-2.0-only
# Rules for userspace code. A module.mk declares a program with
#
#   $(eval $(call program,PATH,FLAVOUR,BACKEND,SOURCES,LIBS))
#
# FLAVOUR  opt (optimised), san (ASan + UBSan) or fuzz (san + libFuzzer, with clang)
# BACKEND  pthread or fiber: see userspace/shim/task.h
#
# The program is linked with the engine and the shim. To give sources flags of their own:
#
#   $(call objects,FLAVOUR,SOURCES): LOCAL_CFLAGS += ...

FLAVOURS := opt san fuzz
CLANG ?= clang
CFLAGS ?= -O2 -g
WERROR ?= -Werror

# The engine is kernel code, and the kernel turns off the same two warnings and strict aliasing.
BASE_CFLAGS = -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Idm-lrc -Iuserspace -pthread \
	-fno-strict-aliasing -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare $(WERROR)
SANITIZE := -O2 -g -fno-omit-frame-pointer -fsanitize=address,undefined \
	-fno-sanitize-recover=all -DSHIM_SANITIZED

CC_opt = $(CC)
CC_san = $(CC)
CC_fuzz = $(CLANG)
CFLAGS_opt = $(CPPFLAGS) $(CFLAGS)
CFLAGS_san = $(SANITIZE)
CFLAGS_fuzz = $(SANITIZE) -fsanitize=fuzzer-no-link
LDFLAGS_opt = $(CFLAGS) $(LDFLAGS)
LDFLAGS_san = $(SANITIZE)
LDFLAGS_fuzz = $(SANITIZE) -fsanitize=fuzzer

include scripts/simd.mk
MACHINE := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine 2>/dev/null)))
FOREIGN_SIMD := $(filter-out $(LRC_SIMD_$(MACHINE)),$(LRC_SIMD_x86_64) $(LRC_SIMD_aarch64))
simd_cflags = $(if $(filter dm-lrc/code/%,$(1)),$(LRC_CFLAGS_$(basename $(notdir $(1)))))

# To build against a part of the engine: make ENGINE_SRCS='dm-lrc/code/*.c' ...
ENGINE_SRCS ?= dm-lrc/*.c $(patsubst %,dm-lrc/%/*.c,code format util member space space/placement \
	stripe map commit background io array)
ENGINE_FILES := $(filter-out $(FOREIGN_SIMD:%=dm-lrc/code/%.c),$(sort $(wildcard $(ENGINE_SRCS))))
SHIM_FILES := $(filter-out userspace/shim/task_%,$(wildcard userspace/shim/*.c))

objects = $(patsubst %.c,$(O)/$(1)/%.o,$(2))
# What to link for FLAVOUR and BACKEND, in order.
engine_libs = $(O)/$(1)/libengine.a $(O)/$(1)/libshim-$(2).a

define program
$(1): $(call objects,$(2),$(4)) $(call engine_libs,$(2),$(3))
	$$(call say,LINK,$$@)
	$$(Q)$$(CC_$(2)) $$(LDFLAGS_$(2)) -pthread -o $$@ $$^ $(5)
endef

define flavour_rules
$(O)/$(1)/%.o: %.c scripts/userspace.mk scripts/simd.mk
	$$(call say,CC,$$@)
	$$(Q)$$(CC_$(1)) $$(BASE_CFLAGS) $$(CFLAGS_$(1)) $$(call simd_cflags,$$<) \
		$$(LOCAL_CFLAGS) -MMD -MP -c -o $$@ $$<

$(O)/$(1)/libengine.a: $(call objects,$(1),$(ENGINE_FILES)) $(O)/engine-files
$(O)/$(1)/libshim-pthread.a: $(call objects,$(1),$(SHIM_FILES) userspace/shim/task_pthread.c)
$(O)/$(1)/libshim-fiber.a: \
	$(call objects,$(1),$(SHIM_FILES) $(wildcard userspace/shim/task_fiber*.c))
endef
$(foreach flavour,$(FLAVOURS),$(eval $(call flavour_rules,$(flavour))))

$(O)/%.a:
	$(call say,AR,$@)
	$(Q)rm -f $@ && $(AR) rcs $@ $(filter %.o,$^)

# Changes with the list of sources, so that a removed file leaves the libraries.
$(O)/engine-files: FORCE
	@mkdir -p $(@D) && echo $(ENGINE_FILES) | cmp -s - $@ || echo $(ENGINE_FILES) >$@

-include $(shell find $(FLAVOURS:%=$(O)/%) -name '*.d' 2>/dev/null)
