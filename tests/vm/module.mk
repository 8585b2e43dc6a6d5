# SPDX-License-Identifier: GPL-2.0-only
$(O)/tests/stamp: $(call objects,opt,tests/vm/stamp.c)
	$(call say,LINK,$@)
	$(Q)$(CC) $(LDFLAGS_opt) -pthread -o $@ $^

VM_PROGRAMS += $(O)/tests/stamp
# The soak suite's own kernels cannot have timed disks.
SOAK_COMMANDS += 'tests/vm/run --soak --timed'
DEMO_TARGETS += demo-vm

.PHONY: demo-vm
demo-vm:
	$(Q)$(own_jobs) tests/vm/run --verbose demo
