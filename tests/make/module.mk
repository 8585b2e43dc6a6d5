# SPDX-License-Identifier: GPL-2.0-only
# Tests of the Makefile itself.
TEST_COMMANDS += tests/make/jobserver.sh
