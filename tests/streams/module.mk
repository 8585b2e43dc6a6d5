# SPDX-License-Identifier: GPL-2.0-only
# Counts what streams cost the disks, with the rig of tests/bench/timed/.
STREAM_TEST := $(O)/tests/streams

$(eval $(call program,$(STREAM_TEST),opt,fiber,tests/streams/counts.c tests/bench/timed/disk.c \
	tests/bench/timed/rig.c tests/vm/drives/timing.c,-lm))

TEST_PROGRAMS += $(STREAM_TEST)
