# SPDX-License-Identifier: GPL-2.0-only
# `make help` lists the targets. Each module.mk under userspace/ and tests/ holds the rules for
# its own directory (see scripts/userspace.mk), and joins in by adding to these lists:
#
#   TOOLS		programs that `make tools` builds
#   VM_PROGRAMS		programs to put on the PATH of VM tests, besides TOOLS
#   TEST_PROGRAMS	programs that `make test` builds and runs without arguments
#   TEST_COMMANDS	quoted commands that `make test` runs, after building TEST_DEPS
#   SOAK_COMMANDS	the same for `make soak`, with SOAK_DEPS
#   BENCH_TARGETS	targets that `make bench` makes, one at a time
#   DEMO_TARGETS	the same for `make demo`
#   INSTALL_TARGETS	the same for `make install`
#   TIDY_CFLAGS		what clang-tidy needs in order to parse the directory's sources

O ?= build
KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
TEST_KERNELS ?= 6.1 6.12
SOAK_KERNELS ?= debug newest
LRCCTL := $(O)/lrcctl
export O JOBS

Q := $(if $(V),,@)
say = @mkdir -p $(@D) $(if $(V),,&& printf '  %-7s %s\n' '$(1)' '$(2)')
# A second make, which sees the packages that the first has just installed.
submake = $(MAKE) $(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(JOBS))
# Goes before a script that runs make itself. Only recipes marked with "+" inherit the jobserver's
# pipe, and those run even under `make -n`. So the script's make is told of no jobserver.
own_jobs = MAKEFLAGS="$$(printf '%s\n' "$$MAKEFLAGS" | sed 's/ --jobserver-[^ ]*//')"
in_turn = $(if $(1)$^,for goal in $(1); do $(submake) $$goal || exit; done, \
	echo 'make $@: no module.mk adds anything to it' >&2; exit 1)

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all module tools vm-programs test test-native test-vm test-programs run-tests soak \
	list-vm-programs run-soak bench demo install lint run-lint clean help FORCE

all: tools module

include scripts/userspace.mk
include $(sort $(wildcard $(foreach dir,userspace tests,$(dir)/module.mk $(dir)/*/module.mk \
	$(dir)/*/*/module.mk)))

module:
	$(Q)scripts/build-module '$(KDIR)' $(O)/module $(KBUILD_ARGS)
	$(Q)cp $(O)/module/dm-lrc.ko $(O)/dm-lrc.ko

tools: $(TOOLS)
vm-programs: $(TOOLS) $(VM_PROGRAMS)
test-programs: vm-programs $(TEST_PROGRAMS) $(TEST_DEPS)

list-vm-programs:
	@echo $(TOOLS) $(VM_PROGRAMS)

NATIVE_SUITES = $(TEST_PROGRAMS) $(TEST_COMMANDS)
vm_suites = $(foreach kernel,$(1),--vm 'tests/vm/run --kernel $(kernel) $(2)')

test: SUITES = $$(NATIVE_SUITES) $$(call vm_suites,$$(TEST_KERNELS))
test-native: SUITES = $$(NATIVE_SUITES)
test-vm: SUITES = $$(call vm_suites,$$(TEST_KERNELS))
test test-native test-vm:
	$(Q)scripts/install-packages build test $(if $(filter test-native,$@),,vm) $(TEST_PACKAGES)
	+$(Q)$(submake) run-tests SUITES='$(SUITES)'

run-tests: test-programs
	$(Q)$(own_jobs) tests/run $(SUITES)

soak:
	$(Q)scripts/install-packages build test vm fuzz stacks $(TEST_PACKAGES)
	+$(Q)$(submake) run-soak

run-soak: vm-programs $(SOAK_DEPS)
	$(Q)$(own_jobs) tests/run --timeout 0 $(SOAK_COMMANDS) \
		$(call vm_suites,$(SOAK_KERNELS),--soak)

bench:
	$(Q)scripts/install-packages build vm bench
	+$(Q)$(call in_turn,$(BENCH_TARGETS))

demo:
	$(Q)scripts/install-packages build vm
	+$(Q)$(call in_turn,$(DEMO_TARGETS))

install:
	+$(Q)$(call in_turn,$(INSTALL_TARGETS))

lint:
	$(Q)scripts/install-packages build test fuzz lint
	+$(Q)$(submake) run-lint

run-lint:
	$(Q)TIDY_CFLAGS="$$(printf '%s\n' $(BASE_CFLAGS) $(TIDY_CFLAGS))" \
		$(own_jobs) scripts/lint $(CHECKS)

clean:
	$(if $(filter $(abspath $(O))/%,$(subst //,/,$(CURDIR)/))$(filter /,$(abspath $(O))), \
		$(error O=$(O) holds the sources))
	rm -rf '$(O)'

define HELP
make [KDIR=headers]  build $(O)/dm-lrc.ko and $(LRCCTL)
make module          build the module alone
make tools           build lrcctl alone
make install         install both; DESTDIR and PREFIX work
make deb             build Debian packages
make demo            run an array through failures and a rebuild, in a VM
make test            run all tests; test-native and test-vm run one half each
make unit-TOPIC      run tests/unit/test_TOPIC.c
make soak            long simulation and fuzzing; VM tests on the debug and newest kernels
make bench           measure against md RAID6 and other coding libraries
make lint            layers, kerneldoc, checkpatch, sparse, tidy, shellcheck; CHECKS= picks some
make clean           remove $(O); fetched kernels stay in ~/.cache/dm-lrc (LRC_CACHE)

O=DIR sets the output directory, and V=1 shows commands. KDIR may also name a test kernel:
6.1, 6.12, debug or newest. demo, test, soak, bench and lint install missing Debian packages.
endef

help:
	$(info $(HELP))
	@:
