# SPDX-License-Identifier: GPL-2.0-only
# Each tests/unit/test_TOPIC.c becomes $(O)/tests/test_TOPIC; `make unit-TOPIC` builds and runs
# it. A test that needs more says so in comment lines of its own, any of:
#
#   // test-libs: -lisal
#   // test-sources: userspace/model/markov.c
#   // test-backend: fiber	(default pthread)
#   // test-flavour: opt	(default san)

UNIT_TOPICS := $(patsubst tests/unit/test_%.c,%,$(wildcard tests/unit/test_*.c))
unit_option = $(shell sed -n 's|^// test-$(2): *||p' tests/unit/test_$(1).c)
unit_flavour = $(or $(UNIT_FLAVOUR),$(call unit_option,$(1),flavour),san)
unit_backend = $(or $(call unit_option,$(1),backend),pthread)
unit_sources = tests/unit/test_$(1).c $(wildcard $(call unit_option,$(1),sources))
unit_program = $(call program,$(O)/tests/test_$(1),$(call unit_flavour,$(1)),$(call \
	unit_backend,$(1)),$(call unit_sources,$(1)),$(call unit_option,$(1),libs) -lcmocka -lm)

$(foreach topic,$(UNIT_TOPICS),$(eval $(call unit_program,$(topic))))

UNIT_TESTS := $(UNIT_TOPICS:%=$(O)/tests/test_%)
TEST_PROGRAMS += $(UNIT_TESTS)

.PHONY: $(UNIT_TOPICS:%=unit-%)
$(UNIT_TOPICS:%=unit-%): unit-%: $(O)/tests/test_%
	$(Q)$<
