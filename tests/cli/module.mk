# SPDX-License-Identifier: GPL-2.0-only
# lrcctl on image files. Every script here but the library is a suite, and needs no root.

FILL_IMAGES := $(O)/tests/fill-images
FILL_IMAGES_SOURCES := tests/cli/fill_images.c \
	$(patsubst %,userspace/lrcctl/%.c,util/cli device/disk device/disk_set)
$(eval $(call program,$(FILL_IMAGES),opt,pthread,$(FILL_IMAGES_SOURCES)))

HEALTH_WORDS := $(O)/tests/health-words
HEALTH_WORDS_SOURCES := tests/cli/health_words.c \
	$(patsubst %,userspace/lrcctl/%.c,dm/describe util/parse)
$(eval $(call program,$(HEALTH_WORDS),opt,pthread,$(HEALTH_WORDS_SOURCES),-lm))

TEST_PROGRAMS += $(HEALTH_WORDS)
TEST_DEPS += $(LRCCTL)-san $(FILL_IMAGES) $(O)/tests/forge-label
TEST_COMMANDS += $(filter-out %/cli-lib.sh,$(wildcard tests/cli/*.sh))
TEST_PACKAGES += cli-test
