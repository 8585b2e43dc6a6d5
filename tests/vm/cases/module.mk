# SPDX-License-Identifier: GPL-2.0-only
$(O)/tests/forge-label: $(call objects,opt,tests/vm/cases/support/forge_label.c)
$(O)/tests/replay-writes: $(call objects,opt,tests/vm/cases/support/replay_writes.c)

$(O)/tests/forge-label $(O)/tests/replay-writes:
	$(call say,LINK,$@)
	$(Q)$(CC) $(LDFLAGS_opt) -o $@ $^

VM_PROGRAMS += $(O)/tests/forge-label $(O)/tests/replay-writes
