# SPDX-License-Identifier: GPL-2.0-only
# $(O)/lrcctl is the one that is installed. $(O)/lrcctl-san has the sanitizers, for tests/cli.

PKG_CONFIG ?= pkg-config
VERSION := $(shell sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)
LRCCTL_PACKAGES := devmapper blkid smartcols json-c libudev
LRCCTL_SOURCES := $(sort $(wildcard userspace/lrcctl/*.c userspace/lrcctl/*/*.c userspace/model/*.c))
LRCCTL_CFLAGS = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(LRCCTL_PACKAGES))) \
	-DLRCCTL_VERSION=\"$(VERSION)\"
lrcctl_libs = $$(shell $$(PKG_CONFIG) --libs $$(LRCCTL_PACKAGES)) -lm

$(eval $(call program,$(LRCCTL),opt,pthread,$(LRCCTL_SOURCES),$(lrcctl_libs)))
$(eval $(call program,$(LRCCTL)-san,san,pthread,$(LRCCTL_SOURCES),$(lrcctl_libs)))
$(O)/opt/userspace/lrcctl/%.o $(O)/san/userspace/lrcctl/%.o: LOCAL_CFLAGS += $(LRCCTL_CFLAGS)
$(call objects,opt,userspace/lrcctl/main.c): debian/changelog

TOOLS += $(LRCCTL)
TIDY_CFLAGS += $(LRCCTL_CFLAGS)
