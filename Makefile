# SPDX-License-Identifier: GPL-2.0-only
O ?= build
Q := $(if $(V),,@)
say = @mkdir -p $(@D) $(if $(V),,&& printf '  %-7s %s\n' '$(1)' '$(2)')
MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all tools FORCE
all: tools
include scripts/userspace.mk
include $(sort $(wildcard $(foreach top,userspace tests,$(top)/module.mk $(top)/*/module.mk)))
