# SPDX-License-Identifier: GPL-2.0-only
# The Debian packages, in a VM that boots systemd.
SOAK_COMMANDS += tests/system/run
